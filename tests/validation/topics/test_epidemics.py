import dataclasses

import numpy as np
import pytest

from smoulder import solvers
from smoulder.questions.epidemics import VALUES
from smoulder.validation.topics import Context
from smoulder.validation.topics.epidemics import agreement, courses


@pytest.mark.slow
def test_a_five_percent_error_in_any_solved_value_is_seen(monkeypatch):
    right = solvers.epidemic

    def wrong(*model):
        found = right(*model)
        return dataclasses.replace(found, **{key: 1.05 * getattr(found, key) for key in VALUES})

    monkeypatch.setattr(solvers, "epidemic", wrong)
    items = agreement.solved_and_simulated(Context(np.random.default_rng(0)))
    assert not any(next(items).passed(1e-5) for _ in VALUES)


@pytest.mark.slow
def test_a_course_that_is_five_percent_late_is_seen(monkeypatch):
    right = solvers.epidemic

    def late(*model, **options):
        found = right(*model, **options)
        return dataclasses.replace(found, times=1.05 * found.times)

    monkeypatch.setattr(solvers, "epidemic", late)
    context = Context(np.random.default_rng(0))
    for step in courses.against_equations, courses.from_a_share:
        assert not next(step(context)).passed(1e-5)
