import math

import numpy as np
import pytest
from scipy import linalg

import smoulder as sm
from smoulder import simulate

ROWS = [(0, 0, 1), (1, 1, 2), (1, 0, 2), (2, 2, 3), (4, 0, 1), (5, 1, 3), (5, 2, 3), (7, 1, 2)]
PERIOD = 8


@pytest.fixture(scope="module")
def contacts():
    return sm.read_contacts(ROWS, columns="t,i,j")


def rate_of(rule, infected, total):
    if isinstance(rule, sm.SIRate):
        return max(rule.noise, rule.rate * infected)
    needed = rule.threshold * (total if isinstance(rule, sm.RelativeThreshold) else 1)
    return rule.rate if infected > 0 and infected >= needed else rule.noise


def propagator(rule, t, laps):
    """The joint chain of the four nodes, over the half unit of time that starts at t."""
    live = [(a, b) for s, a, b in ROWS for k in laps if 0 < t + 0.25 - s - k * PERIOD < rule.window]
    generator = np.zeros((16, 16))
    for state in range(16):
        for node in (node for node in range(4) if not state >> node & 1):
            others = [a + b - node for a, b in live if node in (a, b)]
            rate = rate_of(rule, sum(state >> other & 1 for other in others), len(others))
            generator[state, [state, state | 1 << node]] += -rate, rate
    return linalg.expm(generator / 2)


@pytest.mark.parametrize(
    ("rule", "start", "periodic", "duration"),
    [
        (sm.RelativeThreshold(0.5, window=2.5, noise=0.01, rate=0.4), 1.5, True, 40),
        (sm.RelativeThreshold(0.4, window=11, noise=0.002, rate=0.01), 0, True, 400),
        (sm.RelativeThreshold(0.4, window=16, noise=0.05, rate=0.01), 7, True, 40),
        (sm.AbsoluteThreshold(2, window=3.5, noise=0.001, rate=0.02), 6.5, True, 1_200),
        (sm.SIRate(0.01, window=0.5), 4, True, 1_600),
        (sm.SIRate(0.3, window=3, noise=0.02), 1, False, 12),
    ],
)
def test_against_the_master_equation_of_four_nodes(contacts, rule, start, periodic, duration):
    count = 2 * PERIOD if periodic else 2 * duration
    steps = [
        propagator(rule, start + k / 2, range(-4, 4) if periodic else [0]) for k in range(count)
    ]
    law, sizes, exact = np.eye(16)[1], [state.bit_count() for state in range(16)], []
    for k in range(2 * duration):
        law = law @ steps[k % count]
        exact.append(law @ sizes / 4)
    places = np.linspace(0, 2 * duration, 9).astype(int)[1:]
    settings = {"start": start, "periodic": periodic, "duration": duration, "times": places / 2}
    spread = simulate.replay(contacts, rule, sources=0, runs=20_000, rng=1, **settings)
    assert (abs(spread.curve - np.array(exact)[places - 1]) < 4.5 * spread.curve_stderr).all()
    assert spread.mean_size == pytest.approx(4 * spread.curve[-1])


@pytest.mark.parametrize("noise", [1, 1e-12])
def test_noise_alone(contacts, noise):
    rule = sm.AbsoluteThreshold(99, window=1, noise=noise)
    spread = simulate.replay(contacts, rule, cutoff=0.5, runs=20_000, rng=1)
    assert abs(spread.rho_f - 1) < 4 * spread.rho_f_stderr
    assert abs(spread.t_c - (1 / 4 + 1 / 3) / noise) < 4 * spread.t_c_stderr
    assert spread.t_f == pytest.approx(spread.t_c * noise / math.log(2))
    assert spread.infections().infector.isna().all()


def test_a_cutoff_that_is_never_reached_ends_with_the_reason(contacts):
    spread = simulate.replay(contacts, sm.AbsoluteThreshold(99, window=1), runs=5)
    assert (spread.mean_size, spread.t_c) == (1, math.inf)
    assert math.isnan(spread.rho_f)
    assert "never" in spread.note


def test_the_infector_is_a_neighbour_with_an_event_in_the_window(contacts):
    spread = simulate.replay(contacts, sm.SIRate(2, window=0.5), duration=80, runs=20, rng=1)
    for run in range(20):
        table = spread.infections(run).dropna()
        assert len(table) == spread.sizes[run] - 1 > 0
        for node, time, infector, _ in table.values:
            assert any({a, b} == {node, infector} and 0 <= time % 8 - t < 0.5 for t, a, b in ROWS)
