import networkx as nx
import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers

KINDS = ["times", "gaps", "poisson", "links", "presence"]


@pytest.fixture(scope="module")
def contacts():
    link = sm.Bursts(sm.Gamma(1, 1.5), memory=0.3)
    return simulate.contacts(link, "complete:8", duration=600, rng=1)


def timelines(contacts):
    return {(a, b): np.array(t) for a, b, t in contacts.to_networkx().edges(data="times")}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_the_graph_and_the_window_and_changes_the_timing(contacts, kind):
    null = simulate.shuffle(contacts, kind, rng=1)
    assert (len(null), null.start, null.end) == (len(contacts), 0, 600)
    assert timelines(null).keys() == timelines(contacts).keys()
    assert not null.to_frame().equals(contacts.to_frame())
    assert null.to_frame().equals(simulate.shuffle(contacts, kind, rng=1).to_frame())


@pytest.mark.parametrize("kind", ["times", "poisson"])
def test_new_times_keep_the_counts_and_remove_the_bursts(contacts, kind):
    null = simulate.shuffle(contacts, kind, rng=1)
    assert all(timelines(null)[pair].size == t.size for pair, t in timelines(contacts).items())
    assert np.array_equal(null.times, contacts.times) == (kind == "times")
    assert abs(solvers.measure(null).burstiness) < 0.03
    if kind == "poisson":
        assert stats.kstest(null.times / 600, "uniform").pvalue > 1e-3


def test_gaps_keep_each_links_gaps_and_remove_the_memory(contacts):
    null = simulate.shuffle(contacts, "gaps", rng=1)
    for old, new in zip(timelines(contacts).values(), timelines(null).values(), strict=True):
        assert new[[0, -1]] == pytest.approx(old[[0, -1]])
        assert np.sort(np.diff(new)) == pytest.approx(np.sort(np.diff(old)), abs=1e-10)
    assert abs(solvers.measure(null).memory[0]) < 0.04 < 0.25 < solvers.measure(contacts).memory[0]


def test_links_keep_every_timeline(contacts):
    null = simulate.shuffle(contacts, "links", rng=1)
    assert {*map(tuple, timelines(null).values())} == {*map(tuple, timelines(contacts).values())}


def test_an_unknown_kind_is_refused(contacts):
    with pytest.raises(sm.InputError, match="Did you mean 'times'"):
        simulate.shuffle(contacts, "time")


def stamped_poisson(rng, unit=20):
    """Poisson contacts on a clock so coarse that a link is in contact at a fifth of the ticks."""
    graph = nx.random_regular_graph(3, 20, seed=1)
    rows = simulate.contacts(sm.Renewal(sm.Exponential(4)), graph, duration=200, rng=rng).to_frame()
    return sm.read_contacts(rows.assign(t=(np.floor(rows.t) * unit).round(6)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_null_model_changes_nothing_on_data_that_lacks_what_it_removes(kind):
    settings = {"start": "random", "periodic": True, "duration": 200, "runs": 300}
    differences = []
    for seed in range(40):
        data = stamped_poisson(seed)
        null = simulate.shuffle(data, kind, rng=seed)
        sizes = [simulate.replay(c, sm.SI(1), **settings, rng=seed).mean_size for c in (data, null)]
        differences.append(sizes[1] / sizes[0] - 1)
    assert abs(np.mean(differences)) < 4 * stats.sem(differences) < 0.05


@pytest.mark.parametrize("unit", [20, 0.1, 20 / 3600])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_keeps_the_clock_and_one_contact_a_tick(kind, unit):
    data = stamped_poisson(1, unit)
    null = simulate.shuffle(data, kind, rng=1)
    assert np.unique(null.times).size <= 200 and not null.to_frame().duplicated().any()
    assert null.times / unit == pytest.approx(np.rint(null.times / unit), abs=1e-3)


@pytest.mark.parametrize(("away", "gap"), [(None, False), (100, True)])
def test_presence_keeps_counts_and_draws_only_while_both_ends_are_there(away, gap):
    shifts = [*range(100, 160, 3), *range(500, 560, 3)]
    rows = [(t, "day", "night") for t in range(1_000)] + [(t, "visitor", "day") for t in shifts]
    data = sm.read_contacts(rows)
    drawn = [timelines(simulate.shuffle(data, "presence", away=away, rng=k)) for k in range(30)]
    times = np.concatenate([t for null in drawn for pair, t in null.items() if "visitor" in pair])
    assert times.size == 30 * 40 and (times.min(), times.max()) == (100, 557)
    assert ((times > 157) & (times < 500)).any() != gap
    with pytest.raises(sm.InputError, match="away belongs to"):
        simulate.shuffle(data, "times", away=5)
