import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers


@pytest.fixture(scope="module")
def contacts():
    link = sm.Bursts(sm.Gamma(1, 1.5), memory=0.3)
    return simulate.contacts(link, "complete:8", duration=600, rng=1)


def timelines(contacts):
    return {(a, b): np.array(t) for a, b, t in contacts.to_networkx().edges(data="times")}


@pytest.mark.parametrize("kind", ["times", "gaps", "poisson", "links"])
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
