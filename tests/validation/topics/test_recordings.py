import dataclasses

import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.checks import Check
from smoulder.validation.topics import Context
from smoulder.validation.topics.recordings import fitting, spreading


def passes(step):
    items = step(Context(np.random.default_rng(0)))
    return all(item.passed(1e-6) for item in items if isinstance(item, Check))


def spoil(monkeypatch, module, name, change):
    right = getattr(module, name)

    def wrong(*arguments, **options):
        found = right(*arguments, **options)
        return dataclasses.replace(found, **change(found))

    monkeypatch.setattr(module, name, wrong)


@pytest.mark.slow
def test_the_topic_passes(tmp_path):
    assert sm.validation.validate(tmp_path, only="contacts").failed == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "module", "name", "field"),
    [
        (spreading.passage_times, solvers, "passage_time", "mean"),
        (spreading.recovery, simulate, "replay", "mean_size"),
        (fitting.cut_gaps, solvers, "measure", "gap_survival"),
        (fitting.dar_links, solvers, "fit_dar", "q"),
        (fitting.edge_states, solvers, "measure", "E"),
        (fitting.burstiness_and_memory, solvers, "measure", "burstiness"),
    ],
)
def test_a_five_percent_error_is_seen(monkeypatch, step, module, name, field):
    spoil(monkeypatch, module, name, lambda found: {field: 1.05 * getattr(found, field)})
    assert not passes(step)


@pytest.mark.slow
def test_a_null_model_that_leaves_the_clock_is_seen(monkeypatch):
    monkeypatch.setattr("smoulder.simulate.recordings.null_models.find_grid", lambda data: None)
    assert not passes(spreading.null_models)


@pytest.mark.slow
@pytest.mark.parametrize("step", [fitting.gap_laws, fitting.ticking_clock])
def test_a_five_percent_error_in_the_gap_fits_is_seen(monkeypatch, step):
    def inflated(fit):
        values = {key: 1.05 * value for key, value in fit.parameters.items()}
        return dataclasses.replace(fit, parameters=values)

    spoil(
        monkeypatch,
        solvers,
        "fit_gaps",
        lambda found: {"fits": {name: inflated(fit) for name, fit in found.fits.items()}},
    )
    assert not passes(step)
