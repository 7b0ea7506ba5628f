"""Questions at the edge of a model's range, whose answers are known without the solver."""

import math

import mpmath
import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import solvers
from smoulder._printing import plus_minus, rows

POISSON, HALF = sm.Renewal(sm.Exponential(1)), sm.SI(0.5)
APART = {"graph": [(0, 1), (2, 3)], "source": 0, "target": 3}


def codes(result):
    return [note.code for note in result.notes]


def test_a_source_is_infected_at_once():
    time = solvers.passage_time(sm.DAR(2, 0.5, 0.1), HALF, "triangle", source=1, target=1)
    assert (time.mean, time.sd, time.pmf([0, 1]).tolist()) == (0, 0, [1, 0])


def test_frozen_links_grow_only_if_enough_are_present():
    """At q = 1 a share y of the links is always present, so 1 = κ y λ / (eᵃ − 1 + λ)."""
    few, many = (solvers.growth_rate(sm.DAR(1, 1, y), HALF, 5) for y in (0.2, 0.75))
    assert math.isnan(few.rate)
    assert codes(few) == ["no-growth"]
    assert many.rate == pytest.approx(math.log(4 * 0.75 * 0.5 + 1 - 0.5), rel=1e-6)
    assert many.shortest_mean == math.inf


def test_an_epidemic_on_links_that_are_never_present():
    found = solvers.epidemic(sm.DAR(2, 0.5, 0), sm.SIR(0.5, 0.1), 5)
    assert (found.R0, found.final_size) == (0, 0)
    assert "no-threshold" in codes(found)


def test_initial_cases_that_infect_nobody_only_recover():
    found = solvers.epidemic(POISSON, sm.SIR(0, gamma=0.5), 5, initial=0.1)
    assert found.cumulative == pytest.approx(0.1)
    assert found.curve == pytest.approx(0.1 * np.exp(-0.5 * found.times), abs=1e-5)


def test_an_outbreak_that_never_reaches_half():
    """With 3 links a node, of which a share y is present, it reaches 1 − ((1 − y) / y)³."""
    found = solvers.outbreak(sm.DAR(1, 1, 0.53), HALF, 3, nodes=100_000)
    assert found.reached == pytest.approx(100_000 * (1 - (0.47 / 0.53) ** 3), rel=1e-4)
    assert math.isnan(found.t_half)
    assert math.isnan(found.mean)
    assert {"never-passes", "no-last-node"} <= set(codes(found))


def test_no_memory_is_slowest_where_no_path_leads():
    found, boundary = (
        solvers.p_max(0.5, 0.1, HALF, **APART),
        solvers.phase_boundary(HALF, y=0.5, **APART),
    )
    assert found.p_max is None
    assert math.isnan(boundary.q[0])
    assert codes(found) == codes(boundary) == ["no-path"]


def test_no_memory_is_slowest_for_an_outbreak_that_never_starts():
    found = solvers.p_max(0.5, 0.1, sm.SI(0), outbreaks=True, nodes=100)
    assert found.p_max is None
    assert "never-passes" in codes(found)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: solvers.growth_rate(POISSON, HALF, 4),
        lambda: solvers.epidemic(POISSON, sm.SIR(0.5, 0.5), 4),
        lambda: solvers.outbreak(POISSON, HALF, 4, nodes=1_000),
    ],
    ids=["growth_rate", "epidemic", "outbreak"],
)
def test_an_undetermined_answer_keeps_no_number(ask):
    blank = ask().without_numbers("Undetermined.")
    numbers = [v for v in blank.to_dict().values() if isinstance(v, float | np.ndarray)]
    assert len(numbers) > 3
    assert all(np.isnan(value).all() for value in numbers)
    assert not hasattr(blank, "mean_curve") or math.isnan(blank.mean_curve(3))


def test_a_formula_takes_an_expression_and_later_its_number():
    x = sympy.Symbol("x")
    partly = solvers.formula("passage", p=1).subs(q=0, y=x / 2)
    assert partly.subs({"x": 0.5, "lam": 0.5}) == pytest.approx(1 / (0.25 * 0.5))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: solvers.passage_time(POISSON, HALF).pmf(1), "has no pmf"),
        (lambda: solvers.passage_time(sm.DAR(1, 0, 0.5), HALF).pdf(1), "has no pdf"),
        (lambda: solvers.passage_time(POISSON, HALF).quantile(1), "strictly between 0 and 1"),
        (lambda: solvers.passage_time(POISSON, HALF).survival(math.nan), "holds NaN"),
        (lambda: solvers.passage_time(POISSON, HALF).plot("a.png"), "figure.savefig"),
        (lambda: solvers.passage_time(sm.DAR(1, 0.5, 1e-60), sm.SI(1e-60)), "too rare"),
        (lambda: solvers.p_max(0.5, 0.1, HALF, weights=[2, 1]), "fit one p only"),
        (lambda: solvers.phase_boundary(HALF, "triangle", method="closed-form"), "Only a link"),
        (lambda: solvers.tensor_equations(sm.DAR(4, 0.5, 0.1), HALF, "triangle"), "over 128"),
        (lambda: solvers.outbreak(POISSON, HALF), "Give either a graph"),
        (lambda: solvers.outbreak(POISSON, HALF, 20, nodes=10), "give more nodes"),
        (lambda: solvers.epidemic(POISSON, sm.SIR(0.5, 0.5), 4, weight="w"), "give a graph"),
        (lambda: solvers.epidemic(POISSON, sm.SIR(0.5, 0.5), 4).by_node(), "all alike"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(ask, words):
    with pytest.raises(sm.InputError, match=words):
        ask()


def test_very_small_and_very_large_estimates_share_an_exponent():
    assert plus_minus(1.2341e-7, 4e-10) == "(1.234 ± 0.004)e-7"
    assert plus_minus(6.02e23, 1.5e22) == "(6.02 ± 0.15)e23"


def test_a_notebook_shows_a_formula_in_its_named_parts():
    formula = solvers.formula("p-max-sparse")
    assert formula._repr_html_() is None
    assert formula._repr_latex_().count("\\\\\n") == len(["w", "z", "c", "k"])


def test_the_default_densities_of_an_outbreak_s_boundary_span_its_contacts():
    from smoulder.solvers.outbreaks.memory_length import Outbreaks

    densities = Outbreaks(0.5, sm.Network("complete:101"), None, None, "auto").densities()
    assert 100 * np.array(densities)[[0, -1]] == pytest.approx([0.1, 30])


def test_a_passage_that_is_all_but_over_within_one_memory():
    """Up to t = p + 1 the survival is hypergeometric, and here next to nothing is left by then."""
    p, q, y, prob = 50, 0.3, 0.5, 0.9
    size = p * (1 - q) / q
    mean = float(sum(mpmath.hyp2f1(-t, size * y, size, prob) for t in range(p + 2)))
    found = solvers.passage_time(sm.DAR(p, q, y), sm.SI(prob), method="tensor-train")
    assert found.mean == pytest.approx(mean, rel=1e-9)


@pytest.mark.slow
def test_the_search_on_outbreaks_skips_lengths_and_never_returns_its_limit():
    found = solvers.p_max(0.95, 1e-4, HALF, outbreaks=True, degrees=4, nodes=1_000, max_p=60)
    assert (found.p_max, codes(found)) == (None, ["no-peak-found"])
    assert np.isnan(found.means).any()
    last = solvers.outbreak(sm.DAR(60, 0.95, 1e-4), HALF, 4, nodes=1_000)
    assert found.means[-1] == pytest.approx(last.mean)


@pytest.mark.parametrize(
    ("error", "printed"),
    [
        (0.11, ("1.149", "135643")),
        (3e-5, ("1.148739", "135642.8")),
        (0.0, ("1.148739049", "135642.8088")),
    ],
)
def test_a_solved_value_prints_the_digits_that_its_error_supports(error, printed):
    shown = dict(rows({"mean": 1.1487390491, "t_c": 135642.80881, "error": error}))
    assert (shown["mean"], shown["t_c"]) == printed
