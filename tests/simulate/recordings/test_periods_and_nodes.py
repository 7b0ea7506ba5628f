import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate

pytestmark = pytest.mark.usefixtures("both_event_engines")

ENGINES = ["direct", "event-driven"]
STAR = [(t, "s", f"n{t}") for t in range(8)]


def infected(found):
    return set(found.infections().query("time < inf").node)


@pytest.mark.parametrize("method", ENGINES)
def test_a_node_infects_after_its_latent_period_and_until_its_recovery(method):
    rule = sm.SIR(1, period=3, latent=2)
    found = simulate.replay(STAR, rule, sources="s", method=method, runs=1)
    assert infected(found) == {"s", "n3", "n4", "n5"} and found.infections().recovery[0] == 5
    assert infected(
        simulate.replay(STAR, sm.SIR(1, period=1), sources="s", method=method, runs=1)
    ) == {"s", "n0", "n1"}
    late = simulate.replay(
        STAR,
        sm.SIR(1, period=2, latent=22),
        sources="s",
        periodic=True,
        duration=99,
        method=method,
        runs=1,
    )
    assert infected(late) == {"s", "n7", "n0"}
    tokens = simulate.replay(
        STAR, sm.SIR(1, period=1.5, latent=0.5), sources="s", clock="token", method=method, runs=1
    )
    assert infected(tokens) == {"s", "n1", "n2"}


def test_the_engines_agree_on_random_periods():
    contacts = simulate.contacts(sm.DAR(2, 0.7, 0.03), "complete:20", duration=60, rng=1)
    rule = sm.SIR(0.4, period=sm.Gamma(15, 10), latent=sm.Weibull(20, 30))
    options = {
        "start": "random",
        "periodic": True,
        "duration": 900,
        "immune": [1, 2],
        "runs": 20_000,
    }
    one, two = (
        simulate.replay(contacts, rule, method=m, rng=k, **options) for k, m in enumerate(ENGINES)
    )
    assert stats.ks_2samp(one.sizes, two.sizes).pvalue > 1e-3 and one.sizes.max() == 18
    assert abs(one.mean_size - two.mean_size) < 4 * np.hypot(one.stderr, two.stderr) < 0.3


@pytest.mark.parametrize("rule", [sm.SI(1), sm.Steps(1), sm.SIS(1, 1e-9)])
def test_an_immune_node_breaks_a_chain(rule):
    chain = [(1, "a", "b"), (2, "b", "c"), (3, "c", "d")]
    assert infected(simulate.replay(chain, rule, sources="a", immune="c", runs=1)) == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize("shuffle", [None, "links"])
def test_each_nodes_risk_and_its_size_as_the_source(shuffle):
    chain = [(1, "a", "b"), (2, "b", "c")]
    table = simulate.replay(chain, sm.SI(0.5), shuffle=shuffle, runs=30_000, rng=1).by_node()
    chances, sizes = np.array([1.5, 2, 1.75]) / 3, np.array([1.75, 2, 1.5])
    if shuffle:
        chances, sizes = (chances + chances[::-1]) / 2, (sizes + sizes[::-1]) / 2
    assert table.node.tolist() == ["a", "b", "c"]
    assert (abs(table.chance - chances) < 4 * table.chance_stderr).all()
    assert (abs(table.size_as_source - sizes) < 4 * table.size_as_source_stderr).all()
    assert table.size_as_source_stderr.max() < 0.02


def test_what_has_no_meaning_is_refused():
    with pytest.raises(sm.InputError, match="no period"):
        simulate.replay(STAR, sm.SIR(1, period=2), clock="contact")
    with pytest.raises(sm.InputError, match="no windowed rule"):
        simulate.replay(STAR, sm.SIRate(1, 1), immune="s")


def test_a_periodic_outbreak_that_is_cut_short_says_so():
    contacts = sm.read_contacts([(t, 4 - t, 5 - t) for t in range(5)])
    settings = {"rule": sm.SIR(1, period=12), "sources": 0, "periodic": True, "runs": 10, "rng": 1}
    short = simulate.replay(contacts, **settings)
    whole = simulate.replay(contacts, duration=100, **settings)
    assert (short.mean_size, whole.mean_size) == (2, 6)
    assert "100% of the runs still had somebody infected" in short.note
    assert "still" not in (whole.note or "")


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("unit", "origin"), [(0.1, 0), (20 / 3600, 0), (0.001, 1.7e9)])
def test_the_unit_of_time_does_not_decide_what_falls_on_a_boundary(unit, origin, periodic, method):
    rng = np.random.default_rng(0)
    ticks, first = rng.integers(30, size=200), rng.integers(40, size=200)
    second = (first + rng.integers(1, 40, 200)) % 40

    def spread(unit, origin):
        contacts = sm.read_contacts((origin + unit * ticks, first, second))
        rule, times = (
            sm.SIR(0.8, period=7 * unit, latent=2 * unit),
            np.arange(24 + 60 * periodic) * unit,
        )
        settings = {"start": origin + 3 * unit, "duration": times[-1], "times": times, "runs": 300}
        return simulate.replay(contacts, rule, periodic=periodic, method=method, rng=1, **settings)

    whole, scaled = spread(1, 0), spread(unit, origin)
    assert whole.mean_size > 5 and np.array_equal(scaled.sizes, whole.sizes)
    assert np.array_equal(scaled.curve, whole.curve)
