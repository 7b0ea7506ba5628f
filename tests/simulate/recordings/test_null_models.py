from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.simulate.recordings.null_models import NullModel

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


@pytest.mark.slow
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
def test_presence_keeps_counts_and_activity_and_moves_only_to_where_both_ends_are(away, gap):
    shifts = [*range(100, 160, 3), *range(500, 560, 3)]
    data = sm.read_contacts(
        [(t, "visitor" if t in shifts else "night", "day") for t in range(1_000)]
    )
    nulls = [simulate.shuffle(data, "presence", away=away, rng=k) for k in range(30)]
    assert all(np.array_equal(null.times, data.times) for null in nulls)
    times = np.array([t for n in nulls for pair, t in timelines(n).items() if "visitor" in pair])
    assert times.shape == (30, 40) and (times[:, [0, -1]] == [100, 557]).all()
    assert ((times > 157) & (times < 500)).any() != gap
    with pytest.raises(sm.InputError, match="away belongs to"):
        simulate.shuffle(data, "times", away=5)


def stays(rows):
    """Each node's first and last time, and the rows at those times."""
    spans = {v: (min(ts := [t for t, *e in rows if v in e]), max(ts)) for v in "abcd"}
    return spans, {row for row in rows if any(row[0] in spans[v] for v in row[1:])}


def test_presence_is_uniform_over_every_deal_that_keeps_arrivals_and_departures():
    times, pairs = (
        [0, 1, 2, 2, 3, 4, 4, 5, 6],
        ["ab", "ac", "ab", "bc", "cd", "ab", "ac", "ab", "bd"],
    )
    times, pairs = [*times, 7, 7], [*pairs, "ab", "cd"]
    rows = [(t, *pair) for t, pair in zip(times, pairs, strict=True)]
    deals = (
        frozenset((t, *p) for t, p in zip(times, [pairs[0], *order, *pairs[-2:]], strict=True))
        for order in set(permutations(pairs[1:-2]))
    )
    allowed = {deal for deal in deals if len(deal) == len(rows) and stays(deal) == stays(rows)}
    null, rng = NullModel(sm.read_contacts(rows), "presence", None), np.random.default_rng(0)
    drawn = (null.draw(rng) for _ in range(40 * len(allowed)))
    counts = Counter(
        frozenset(
            (t, *sorted((c.labels[a], c.labels[b])))
            for t, a, b in zip(c.times, c.first, c.second, strict=True)
        )
        for c in drawn
    )
    assert len(allowed) > 10 and counts.keys() == allowed
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def shift_workers(rng, nodes=60, days=8):
    """Poisson contacts among those who are at work, for six hours on some of the days."""
    arrivals = np.where(rng.random((nodes, days)) < 0.6, rng.uniform(6, 12, (nodes, days)), np.inf)
    times, first = rng.uniform(0, 24 * days, 24_000), rng.integers(nodes, size=24_000)
    second = (first + rng.integers(1, 6, first.size)) % nodes
    worked = times % 24 - arrivals[[first, second], (times // 24).astype(int)]
    met = ((worked > 0) & (worked < 6)).all(0)
    return sm.read_contacts((times[met], first[met], second[met]))


@pytest.mark.slow
def test_presence_changes_nothing_on_shifts_without_bursts():
    rng, ratios = np.random.default_rng(0), []
    settings = {"start": "random", "periodic": True, "duration": 48, "runs": 400, "rng": rng}
    for _ in range(30):
        data = shift_workers(rng)
        both = data, simulate.shuffle(data, "presence", away=6, rng=rng)
        ratios.append(
            np.divide(*(simulate.replay(c, sm.SI(1), **settings).mean_size for c in both))
        )
    assert abs(np.mean(ratios) - 1) < 4 * stats.sem(ratios) < 0.05


def test_presence_spreads_a_short_stay_evenly_among_long_ones():
    rng = np.random.default_rng(0)
    staff = [(t, *rng.choice(10, 2, replace=False)) for t in rng.uniform(0, 20, 10_000)]
    visitors = [(t, rng.integers(10), 10 + int(t)) for t in rng.uniform(0, 20, 2_000)]
    null = simulate.shuffle(sm.read_contacts(staff + visitors), "presence", rng=1).to_frame()
    phases = null.t[np.maximum(null.i, null.j) >= 10] % 1
    assert phases.size == 2_000 and stats.kstest(phases, "uniform").pvalue > 1e-3


@pytest.mark.slow
def test_presence_says_when_most_contacts_cannot_move():
    chain = [(t, t, t + 1) for t in range(30)] + [(t + 0.5, "a", "b") for t in range(10)]
    assert "80% of the contacts" in simulate.replay(chain, sm.SI(1), shuffle="presence").note
    assert "cannot move" not in (simulate.replay(chain, sm.SI(1), shuffle="times").note or "")
