import itertools
import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder import simulate

pytestmark = pytest.mark.usefixtures("both_event_engines")

ENGINES = ["direct", "event-driven"]


def read(rows):
    return sm.read_contacts(rows, columns="t,i,j")


@pytest.fixture(scope="module")
def office():
    return simulate.contacts(sm.DAR(2, 0.6, 0.03), "complete:12", duration=60, rng=1)


def arrivals(spread, run=0):
    table = spread.infections(run)
    return dict(zip(table.node, table.time, strict=True))


def agree(one, other):
    """Whether two replays' sizes and curves differ by no more than chance."""
    assert abs(one.mean_size - other.mean_size) <= 4.5 * math.hypot(one.stderr, other.stderr)
    for name in ("curve", "cumulative"):
        error = np.hypot(*(getattr(spread, f"{name}_stderr") for spread in (one, other)))
        assert (abs(getattr(one, name) - getattr(other, name)) <= 5 * error + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_one_hop_at_a_timestamp_whatever_the_row_order(order, method):
    tied = [(5, "a", "b"), (5, "b", "c"), (5, "c", "d")]
    contacts = read([*(tied[k] for k in order), (9, "b", "c")])
    spread = simulate.replay(contacts, sm.SI(1), sources="a", method=method, runs=1)
    assert arrivals(spread) == {"a": 5, "b": 5, "c": 9, "d": math.inf}
    assert spread.infections().infector.tolist() == [None, "a", "b", None]


@pytest.mark.parametrize("clock", ["token", "contact"])
def test_tied_contacts_follow_in_sequence_on_the_token_clocks(clock):
    contacts = read([(5, "a", "b"), (5, "b", "c"), (5, "c", "d")])
    spread = simulate.replay(contacts, sm.SI(1), sources="a", clock=clock, runs=1)
    assert arrivals(spread) == {"a": 0, "b": 1, "c": 2, "d": 3}
    assert spread.times.tolist() == [0, 1, 2, 3]
    assert spread.curve.tolist() == [0.25, 0.5, 0.75, 1]


def test_steps_add_up_over_neighbours():
    contacts = read([(1, "a", "c"), (2, "b", "c"), (3, "c", "d"), (4, "a", "e"), (6, "a", "e")])
    spread = simulate.replay(contacts, sm.Steps(2), sources=["a", "b"], runs=1)
    assert arrivals(spread) == {"a": 1, "b": 1, "c": 2, "d": math.inf, "e": 6}


@pytest.mark.parametrize("method", ENGINES)
def test_periodic_time_wraps_one_tick_after_the_end(method):
    contacts = read([(0.1, "c", "d"), (0.2, "b", "c"), (0.3, "a", "b")])
    settings = {"sources": "a", "periodic": True, "duration": 5, "method": method, "runs": 1}
    found = arrivals(simulate.replay(contacts, sm.SI(1), **settings))
    assert found == pytest.approx({"a": 0.1, "b": 0.3, "c": 0.5, "d": 0.7})


@pytest.mark.slow
@given(st.lists(st.tuples(*(st.integers(0, n) for n in (9, 4, 3))), min_size=1), st.floats(1e-3, 9))
def test_certain_infection_follows_time_respecting_paths(rows, unit):
    rows = [(0.7 + unit * t, f"n{a}", f"n{(a + b + 1) % 5}") for t, a, b in rows]
    expected = {rows[0][1]: -math.inf}
    for t, a, b in sorted(rows):
        for one, other in ((a, b), (b, a)):
            if expected.get(one, math.inf) < t:
                expected.setdefault(other, t)
    expected[rows[0][1]] = min(rows)[0]
    for method in ENGINES:
        spread = simulate.replay(read(rows), sm.SI(1), sources=rows[0][1], method=method, runs=1)
        assert {k: t for k, t in arrivals(spread).items() if t < math.inf} == expected
        assert spread.curve[-1] * spread.nodes == pytest.approx(len(expected))


def exact_curve(rows, nodes, rule, clock):
    """The mean number infected after each contact, from the law of all joint states."""
    law, curve, previous = {"I" + "S" * (nodes - 1): 1.0}, [], rows[0][0]
    healed = "R" if isinstance(rule, sm.SIR) else "S"

    def branch(law, node, applies, chance, new):
        after = {}
        for state, weight in law.items():
            share = chance * applies(state)
            for key, part in ((state[:node] + new + state[node + 1 :], share), (state, 1 - share)):
                after[key] = after.get(key, 0) + weight * part
        return after

    def recover(law, group, chance):
        for node in group:
            law = branch(law, node, lambda state, node=node: state[node] == "I", chance, healed)
        return law

    for t, a, b in rows:
        if clock == "time":
            law = recover(law, range(nodes), -math.expm1(-rule.gamma * (t - previous)))
        for u, v in ((a, b), (b, a)):
            law = branch(law, v, lambda s, u=u, v=v: s[u] + s[v] == "IS", rule.beta, "N")
        law = recover(
            law, {"time": (), "token": range(nodes), "contact": (a, b)}[clock], rule.gamma
        )
        for node in (a, b):
            law = branch(law, node, lambda state, node=node: state[node] == "N", 1, "I")
        curve.append(sum(weight * state.count("I") for state, weight in law.items()))
        previous = t
    return np.array(curve)


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["time", "token", "contact"])
@pytest.mark.parametrize("kind", [sm.SIR, sm.SIS])
@pytest.mark.parametrize("method", ["direct", "auto"])
def test_recovery_against_the_exact_law(kind, clock, method):
    pairs = [(0, 1), (1, 2), (0, 1), (2, 3), (0, 2), (1, 3), (0, 1), (2, 3), (1, 2), (0, 3)]
    rows, rule = [(k * k / 8, *pair) for k, pair in enumerate(pairs)], kind(0.7, 0.2)
    times = [row[0] for row in rows] if clock == "time" else range(1, 11)
    settings = {"sources": 0, "clock": clock, "times": times, "method": method}
    spread = simulate.replay(read(rows), rule, runs=40_000, rng=1, **settings)
    error = spread.curve - exact_curve(rows, 4, rule, clock) / 4
    assert (abs(error) < 4.5 * spread.curve_stderr).all()


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["time", "token"])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("rule", [sm.SI(0.02), sm.SIR(0.5, 0.02)])
def test_the_engines_agree(office, rule, periodic, clock):
    settings = {"start": "random", "periodic": periodic, "clock": clock, "duration": 400}
    agree(
        *(simulate.replay(office, rule, method=m, runs=8_000, rng=2, **settings) for m in ENGINES)
    )


def test_relabelling_and_a_change_of_unit_change_nothing(office):
    rows = [(3600 * t + 1e9, f"n{11 - a}", f"n{11 - b}") for t, a, b in office.to_frame().values]
    other = read(rows[::-1]).between(1e9, 1e9 + 3600 * 60)
    one = simulate.replay(office, sm.SIS(0.5, 0.05), times=[9.5, 30.5], runs=8_000, rng=1)
    two = simulate.replay(
        other, sm.SIS(0.5, 0.05 / 3600), times=one.times * 3600, runs=8_000, rng=2
    )
    agree(one, two)


@pytest.mark.slow
@pytest.mark.parametrize("shuffle", [None, "gaps"])
@pytest.mark.parametrize("clock", ["time", "contact"])
@pytest.mark.parametrize("kind", [sm.SIR, sm.SIS])
def test_the_logs_add_up_to_the_summary(office, kind, clock, shuffle):
    spread = simulate.replay(office, kind(0.8, 0.1), clock=clock, shuffle=shuffle, runs=40, rng=3)
    logs = [spread.infections(run).query("time < inf") for run in range(40)]
    assert [log.node.nunique() for log in logs] == spread.sizes.tolist()
    ill = [
        [((log.time <= t) & (t < log.recovery)).sum() for t in spread.times[::50]] for log in logs
    ]
    assert spread.curve[::50] == pytest.approx(np.mean(ill, 0) / 12)
    assert spread.band(1)[1][::50] == pytest.approx(np.max(ill, 0) / 12)
    assert spread.size_distribution().probability.sum() == pytest.approx(1)


@pytest.mark.slow
def test_errors_on_a_null_model_include_the_shuffles():
    # With one source and certain infection, only the shuffle is random.
    contacts = read([(t, t % 7, t % 7 + 1) for t in range(21)])
    found = [
        simulate.replay(contacts, sm.SI(1), sources=0, shuffle="times", runs=320, rng=seed)
        for seed in range(30)
    ]
    scatter = np.std([spread.mean_size for spread in found], ddof=1)
    assert scatter / np.mean([spread.stderr for spread in found]) == pytest.approx(1, abs=0.45)


def test_any_number_of_threads_gives_the_same(office):
    def curve(threads):
        numba.set_num_threads(threads)
        return simulate.replay(office, sm.SIR(0.5, 0.05), runs=3_000, rng=1).curve

    assert np.array_equal(curve(1), curve(numba.config.NUMBA_NUM_THREADS))


@pytest.mark.parametrize("method", ENGINES)
def test_nothing_spreads_at_a_chance_of_zero(office, method):
    spread = simulate.replay(office, sm.SI(0), periodic=True, method=method, runs=5)
    assert (spread.mean_size, spread.stderr) == (1, 0)


@pytest.mark.parametrize(
    ("rule", "settings", "words"),
    [
        (sm.SIR(0.5, 2), {"clock": "token"}, "probability"),
        (sm.SI(1), {"clock": "tokens"}, "Did you mean 'token'"),
        (sm.SI(1), {"sources": "nobody"}, "Unknown node"),
        (sm.SI(1), {"start": 61}, "outside the data"),
        (sm.SI(1), {"times": [5, 1]}, "must rise"),
        (sm.SI(1), {"periodic": True, "duration": 1e30}, "limit"),
        (sm.SIS(1, 1), {"method": "event-driven"}, "use method='direct'"),
        (sm.SIRate(1, 1), {"clock": "token"}, "length of time"),
        ("si", {}, "It takes Contacts with SI"),
    ],
)
def test_bad_input(office, rule, settings, words):
    with pytest.raises(sm.InputError, match=words):
        simulate.replay(office, rule, **settings)


@pytest.mark.slow
def test_the_two_token_clocks_on_the_high_school(real_data):
    school = sm.read_contacts(real_data / "thiers_2011.csv")

    def infected(rule, clock):
        settings = {"sources": school.labels[school.first[0]], "times": [3_000, 8_000, 28_000]}
        return 126 * simulate.replay(school, rule, clock=clock, runs=300, rng=1, **settings).curve

    assert infected(sm.SIR(0.41, 0.005), "token")[0] < 0.1
    assert infected(sm.SIR(0.41, 0.005), "contact")[1] == pytest.approx(65, abs=4)
    assert infected(sm.SIS(0.61, 0.03), "contact")[2] == pytest.approx(115, abs=4)


@pytest.mark.slow
def test_more_runs_on_a_null_model_give_a_smaller_error():
    # Of the six orders of a chain's three links, three reach the third node and one the fourth.
    chain = read([(10, "a", "b"), (20, "b", "c"), (30, "c", "d")])
    spread = simulate.replay(chain, sm.SI(1), sources="a", shuffle="times", runs=4_000, rng=1)
    assert spread.stderr < 0.03
    assert spread.mean_size == pytest.approx(2 + 3 / 6 + 1 / 6, abs=4 * spread.stderr)
