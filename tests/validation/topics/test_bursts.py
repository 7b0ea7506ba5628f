import dataclasses

import numpy as np
import pytest

from smoulder import solvers
from smoulder.validation.checks import Check
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts import lattice, link


def verdicts(step):
    items = step(Context(np.random.default_rng(1)))
    return [
        item.passed(1e-6) for item in items if isinstance(item, Check) and item.p_value is not None
    ]


@pytest.mark.parametrize(
    ("step", "solver", "field"),
    [(link.probabilistic, "passage_time", "mean"), (lattice.known_rates, "growth_rate", "rate")],
)
def test_a_five_percent_error_turns_the_check_red(monkeypatch, step, solver, field):
    assert verdicts(step) == [True]
    right = getattr(solvers, solver)

    def wrong(*arguments, **options):
        answer = right(*arguments, **options)
        return dataclasses.replace(answer, **{field: 1.05 * getattr(answer, field)})

    monkeypatch.setattr(solvers, solver, wrong)
    assert verdicts(step) == [False]
