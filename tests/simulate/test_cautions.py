import networkx as nx
import pytest

import smoulder as sm
from smoulder import simulate, solvers

HALF = sm.SI(0.5)


@pytest.mark.parametrize("law", [sm.PowerLaw(3.2, min=1), sm.Lognormal(1, 20)])
@pytest.mark.parametrize("runs", [100, 10_000])
def test_a_heavy_tail_is_named_on_every_seed(law, runs):
    for seed in range(5):
        link, options = sm.Renewal(law), {"runs": runs, "rng": seed}
        assert "cannot be trusted" in simulate.passage_time(link, HALF, **options).note
        assert "cannot be trusted" in simulate.outbreak(link, HALF, "chain:2", **options).note


@pytest.mark.slow
@pytest.mark.parametrize(
    "law", [sm.Exponential(1), sm.Gamma(1, 5), sm.PowerLaw(1.5, 1, cutoff=1e3)]
)
def test_without_a_note_the_interval_covers(law):
    truth = solvers.passage_time(sm.Renewal(law), HALF).mean
    times = [simulate.passage_time(sm.Renewal(law), HALF, runs=1_000, rng=k) for k in range(200)]
    assert not any(time.note for time in times)
    assert sum(abs(time.mean - truth) < 1.96 * time.stderr for time in times) >= 178


def test_other_links_cut_a_long_wait_short():
    link, graph = sm.Renewal(sm.Lognormal(1, 3)), nx.complete_graph(6)
    assert simulate.outbreak(link, HALF, graph, rng=1).note is None


def test_rare_large_outbreaks_are_seen_in_the_sample_itself():
    rows = [(0, "source", "hub")] + [(1 + k, "hub", f"n{k}") for k in range(5_000)]
    found = simulate.replay(rows, sm.SI(0.01), sources="source", runs=400, rng=1)
    assert "cannot be trusted" in found.note
