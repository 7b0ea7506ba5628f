import dataclasses
import functools

import numpy as np
import pytest

from smoulder import solvers
from smoulder.validation.checks import FALSE_ALARM, Check
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades import cascades, percolation, rates, true_edges

LEVEL = FALSE_ALARM / 100


def verdicts(step):
    return [check.passed(LEVEL) for check in step(Context(np.random.default_rng(0)))]


@pytest.mark.parametrize(
    ("step", "solver", "field", "expected"),
    [
        (rates.identities, "edge_states", "E", [False]),
        (rates.fluxes, "edge_states", "mu", [False]),
        (cascades.markov_walk, "cascade", "t_c", [False] * 3),
        (cascades.noise_only, "cascade", "rho_f", [False, True]),
        (percolation.boundary, "percolation_boundary", "window", [False] * 2),
    ],
)
def test_a_five_percent_error_turns_its_check_red(step, solver, field, expected, monkeypatch):
    assert all(verdicts(step))
    right = getattr(solvers, solver)

    def wrong(*model, **options):
        answer = right(*model, **options)
        return dataclasses.replace(answer, **{field: 1.05 * getattr(answer, field)})

    monkeypatch.setattr(solvers, solver, wrong)
    assert verdicts(step) == expected


def test_a_five_percent_error_in_matched_edges_turns_their_check_red(monkeypatch):
    monkeypatch.setattr(true_edges, "CASES", true_edges.CASES[:1])
    right = functools.cache(solvers.cascade)
    for factor in 1, 1.05:

        def scaled(*model, factor=factor, **options):
            answer = right(*model, **options)
            return dataclasses.replace(answer, t_c=factor * answer.t_c)

        monkeypatch.setattr(solvers, "cascade", scaled)
        check, finding = true_edges.renewal_edges(Context(np.random.default_rng(0)))
        assert isinstance(check, Check) and check.passed(LEVEL) == (factor == 1)
        assert finding.table["walk excess"][0] > 0.2
