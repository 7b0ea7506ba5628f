import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.links import copula
from smoulder.solvers.bursts.transmission import transmission
from smoulder.validation.checks import Check
from smoulder.validation.claims import Claim
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts import (
    equations,
    geometric,
    grid,
    lattice,
    link,
    networks,
    swapped,
    verdicts,
)
from smoulder.validation.topics.bursts.models import (
    ALPHAS,
    DEGREES,
    PROBABILISTIC,
    TWO_STEP,
    paper_link,
)


def passes(step):
    items = step(Context(np.random.default_rng(1)))
    return [
        item.passed(1e-6) for item in items if isinstance(item, Check) and item.p_value is not None
    ]


def plant(monkeypatch, module, function, field, factor=1.05):
    right = getattr(module, function)

    def wrong(*arguments, **options):
        answer = right(*arguments, **options)
        return dataclasses.replace(answer, **{field: factor * getattr(answer, field)})

    monkeypatch.setattr(module, function, wrong)


def two_step_rates(context):
    return lattice._rates(TWO_STEP, context)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "module", "function", "field", "after"),
    [
        (link.probabilistic, solvers, "passage_time", "mean", [False]),
        (lattice.known_rates, solvers, "growth_rate", "rate", [False]),
        (two_step_rates, simulate, "growth_rate", "relative_rate", [True, False]),
        (networks.time_to_half, simulate, "outbreak", "t_half", [False, False]),
    ],
)
def test_a_five_percent_error_turns_the_check_red(
    monkeypatch, step, module, function, field, after
):
    assert passes(step) == [True] * len(after)
    plant(monkeypatch, module, function, field)
    assert passes(step) == after


@pytest.mark.parametrize("factor", [1.2, 1.0001])
def test_scaled_hermite_coefficients_turn_the_series_check_red(monkeypatch, factor):
    assert link._series().passed(0)
    right = copula._coefficients
    monkeypatch.setattr(copula, "_coefficients", lambda law: (factor * c for c in right(law)))
    try:
        assert not link._series().passed(0)
    finally:
        transmission.cache_clear()  # It holds links with the wrong copula.


@pytest.mark.slow
@pytest.mark.parametrize("rule", [sm.Steps(2), sm.Steps(3), sm.SI(0.1)], ids=str)
def test_a_sequence_without_memory_has_the_solved_rates(rule):
    rng = np.random.default_rng(1)
    law = sm.Gamma(mean=3, sd=4)
    gaps = rng.permutation(law.quantile((np.arange(2**18) + 0.5) / 2**18))
    found = grid.on_sequence(gaps, rule, rng)[:3]
    solved = [solvers.growth_rate(sm.Renewal(law), rule, k) for k in found.k]
    assert list(found.a) == pytest.approx([growth.rate for growth in solved], rel=0.01)
    assert list(found.shortest) == pytest.approx([g.shortest_mean for g in solved], rel=0.01)


def test_the_order_of_a_sequence_counts():
    """With gaps of 1 and 3 in turn, r is uniform on (1, 4) three times in four, else on (3, 4)."""
    times, survival = grid._survival(np.array([1.0, 3.0]), TWO_STEP, np.random.default_rng(1))
    exact = np.interp(times, [1, 3, 4], [1, 0.5, 0])
    assert survival == pytest.approx(exact, abs=1e-12)


@pytest.mark.slow
def test_an_error_in_a_swapped_sequences_values_turns_its_checks_red():
    context, model = Context(np.random.default_rng(1)), paper_link(1.5, 0.15, "swap")
    gaps = swapped.swapped_sequence(model.gaps, 0.15, swapped.draw_key(7))
    rows = grid.on_sequence(gaps, TWO_STEP, context.rng)
    rows = swapped._simulated(rows, model, TWO_STEP, 3, 7, context)
    table = grid.assemble({(1.5, 0): grid.with_copula(1.5, 0, TWO_STEP), (1.5, 0.15): rows})
    for place, column in enumerate(["a", "ratio", "shortest"]):
        checks = swapped._checks(TWO_STEP, table.assign(**{column: 1.1 * table[column]}))
        assert [check.passed(1e-6) for check in checks] == [n != place for n in range(3)]


def obedient(rule, change=lambda alpha, memory, k: 1):
    """A table that follows Eqs. 14 and 17, or 30, exactly, until `change` multiplies its rates."""
    k, parts = np.array(DEGREES), {}
    for alpha, memory in itertools.product(ALPHAS, (0, 0.15, 0.3)):
        g = 1e5 / alpha**3 * (1 + memory * 3 / alpha)
        shortest = 1 + g * (k - 1.0) ** -(1 + 0.1 * memory * (rule == PROBABILISTIC))
        a = [change(alpha, memory, degree) for degree in k] / shortest
        parts[alpha, memory] = pd.DataFrame({"k": k, "a": a, "shortest": shortest})
    return grid.assemble(parts)


def observed(change):
    tables = {TWO_STEP: obedient(TWO_STEP, change), PROBABILISTIC: obedient(PROBABILISTIC)}
    return [item for item in verdicts.observations(tables, tables) if isinstance(item, Claim)]


def test_an_exception_at_one_degree_is_named_and_not_averaged_away():
    assert [claim.holds for claim in observed(lambda *_: 1)] == [True, True]
    first, fourth = observed(
        lambda alpha, memory, k: 0.85 if memory and alpha == 2 and k == 8 else 1
    )
    assert first.holds and fourth.holds
    assert "With 8 links a node, two-step contagion breaks it at 2 of 2" in fourth.caveat
    _, fourth = observed(lambda alpha, memory, k: 0.85 if memory and alpha == 2 else 1)
    assert fourth.holds is False


def test_one_rate_that_rises_with_memory_refutes_the_observation():
    first, _ = observed(lambda *point: 1.2 if point == (3, 0.3, 64) else 1)
    assert first.holds is False


def test_the_fits_recover_constants_that_they_were_not_told():
    fits = equations.eq15(obedient(TWO_STEP)).groupby("alpha").first()
    assert list(fits.g0) == pytest.approx([1e5 / alpha**3 for alpha in ALPHAS], rel=1e-5)
    assert list(fits.g1) == pytest.approx([3e5 / alpha**4 for alpha in ALPHAS], rel=1e-5)


def test_a_free_floor_fits_times_whose_floor_is_not_1():
    table = obedient(TWO_STEP)
    assert equations.with_a_free_floor(table.assign(shortest=table.shortest + 50)) < 1e-5


@pytest.mark.slow
def test_an_approximation_must_explain_most_of_its_effect_and_names_its_worst_case():
    def judged(rule, change):
        tables = {each: obedient(each) for each in (TWO_STEP, PROBABILISTIC)}
        tables[rule] = obedient(rule, change)
        predicted = {each: equations.predictions(each, table) for each, table in tables.items()}
        return equations.errors(predicted[rule]), list(verdicts.fitted_equations(tables, predicted))

    errors, claims = judged(TWO_STEP, lambda *_: 1)
    assert errors.largest[[14, 16, 17, 18]].max() < 1e-5
    # Eq. 20 needs a far larger floor than this one.
    assert [claim.holds for claim in claims] == [True, True, False, True]
    _, claims = judged(PROBABILISTIC, lambda *point: 1 / 1.1 if point == (2, 0.3, 4) else 1)
    assert claims[0].holds and claims[3].holds and "10.0% (Eq. 31)" in claims[3].caveat
    _, claims = judged(PROBABILISTIC, lambda alpha, memory, k: 1 - 2 * memory)
    assert [claim.holds for claim in claims] == [False, True, False, False]


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "holds"), [(1, True), (0.7, False)])
def test_eq_29_holds_only_with_the_right_decay(monkeypatch, factor, holds):
    right = geometric._eq29
    monkeypatch.setattr(geometric, "_eq29", lambda *values: right(*values[:3], factor * values[3]))
    monkeypatch.setattr(geometric, "ALPHAS", (3,))
    monkeypatch.setattr(Context, "size", lambda *_: 50_000)
    assert list(geometric.geometric_decay(Context(np.random.default_rng(0))))[-1].holds is holds


@pytest.mark.parametrize(
    ("last", "holds"),
    [
        ([100, 110, 120], True),
        ([100, 101, 102], None),
        ([100, 90, 120], False),
        ([100, 97, 94], False),
    ],
)
def test_one_network_decides_the_claim_on_the_time_to_half(last, holds):
    times = {"a": [100, 200, 300], "b": [100, 200, 300], "c": [100, 200, 300], "d": last}
    halves = pd.concat(
        pd.DataFrame({"case": case, "M": [0, 0.1, 0.2], "t_half": t, "t_half_stderr": 1})
        for case, t in times.items()
    )
    assert networks.slower_with_memory(halves).holds is holds
