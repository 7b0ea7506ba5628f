import math

import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers


def generate(link, links=300, duration=300, rng=1):
    return simulate.contacts(link, f"chain:{links}", duration=duration, rng=rng)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "links", "duration"),
    [
        (sm.DAR(1, 0.5, 0.9), 1, 5_000),
        (sm.DAR(3, 0.8, 0.1), 300, 300),
        (sm.DAR(12, 0.95, 0.03), 2_000, 1_000),
        (sm.DAR(2, 0.7, 0.01), 20_000, 100),
    ],
)
def test_known_parameters_are_recovered(link, links, duration):
    fit = solvers.fit_dar(generate(link, links, duration), max_p=14)
    assert (fit.p, fit.step, fit.verdict) == (link.p, 1, "consistent")
    assert abs(fit.q - link.q) < 4 * fit.q_stderr < 0.2 * link.q
    assert abs(fit.y - link.y) < 4 * fit.y_stderr < 0.2 * link.y
    assert solvers.passage_time(fit.link, sm.SI(0.5)).mean == pytest.approx(
        solvers.passage_time(link, sm.SI(0.5)).mean, rel=0.2
    )


def test_the_likelihood_is_that_of_the_chain_step_by_step():
    contacts = generate(sm.DAR(3, 0.7, 0.1), links=40, duration=25)
    fit = solvers.fit_dar(contacts, p=3)
    law, fresh = fit.link.stationary_law(), (1 - fit.q) * fit.y
    total = -contacts.pairs * math.log(1 - law[0] * (1 - fresh) ** 22)
    for *_, times in contacts.to_networkx().edges(data="times"):
        x = np.isin(np.arange(25), times).astype(int)
        total += math.log(law[x[:3] @ [1, 2, 4]])
        for t in range(3, 25):
            chance = fit.q * x[t - 3 : t].mean() + fresh
            total += math.log(chance if x[t] else 1 - chance)
    assert fit.log_likelihood == pytest.approx(total, rel=1e-10)


@pytest.mark.slow
def test_errors_match_the_scatter():
    fits = [solvers.fit_dar(generate(sm.DAR(3, 0.8, 0.1), 100, rng=k), p=3) for k in range(50)]
    scores = np.array([((f.q - 0.8) / f.q_stderr, (f.y - 0.1) / f.y_stderr) for f in fits])
    assert scores.std(0) == pytest.approx([1, 1], abs=0.35)


def test_a_step_in_the_datas_own_unit():
    contacts = generate(sm.DAR(2, 0.6, 0.1))
    rows = [(1.7e9 + 0.1 * t, a, b) for t, a, b in contacts.to_frame().values.tolist()]
    one, two = solvers.fit_dar(contacts, 1, p=2), solvers.fit_dar(rows, 0.1, p=2)
    assert (two.q, two.y) == pytest.approx((one.q, one.y), rel=1e-4)


def test_too_short_a_memory_is_rejected_and_the_limit_is_named():
    fit = solvers.fit_dar(generate(sm.DAR(8, 0.9, 0.1)), max_p=3)
    assert fit.verdict in ("rough", "poor")
    assert "largest tried" in fit.note


def test_no_memory_leaves_the_order_open():
    fit = solvers.fit_dar(generate(sm.DAR(4, 0, 0.1)), max_p=5)
    assert (fit.p, fit.plausible_p) == (1, [1, 2, 3, 4, 5])
    assert fit.q < 4 * fit.q_stderr
    assert "No memory" in fit.note


@pytest.mark.parametrize(
    ("times", "step", "words"),
    [
        (range(50), 1, "always present"),
        (range(50), 30, "too few"),
        ([0, 5, 50], 1, "at least 10"),
        (range(50), -1, "above 0"),
    ],
)
def test_bad_input(times, step, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.fit_dar([(t, "a", "b") for t in times], step)
