import dataclasses

import numpy as np
import pandas as pd
import pytest

from smoulder import DAR, SI, simulate, solvers
from smoulder.errors import ToleranceError
from smoulder.validation.checks import Check
from smoulder.validation.claims import Claim
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar import graphs, link, outbreaks, process, resistance, sizes

HALF, LEVEL = SI(0.5), 3e-6


def run(step, kind):
    return [item for item in step(Context(np.random.default_rng(0))) if isinstance(item, kind)]


def plant(monkeypatch, owner, name, field, change):
    """Make a function return `change(value, its arguments)` in one field of its result."""
    right = getattr(owner, name)

    def wrong(*model, **options):
        found = right(*model, **options)
        return dataclasses.replace(found, **{field: change(getattr(found, field), *model)})

    monkeypatch.setattr(owner, name, wrong)


def test_resistances_give_the_times_worked_out_by_hand():
    # Each infected node adds a pressure of 1 a step: the totals are 1, 3, 5 and 1, 2, 3.
    resistances = np.array([[0.5, 4.0], [2.5, 2.9], [0.1, 0.2]])
    assert resistance.last_infections(np.exp(-np.arange(9.0)), resistances).tolist() == [3, 3, 1]
    with pytest.raises(ToleranceError, match="more than 2 steps"):
        resistance.last_infections(np.exp(-np.arange(3.0)), resistances)


@pytest.mark.slow
def test_resistances_on_two_nodes_give_one_links_mean_and_peak():
    links = [DAR(p, 0.8, 0.2) for p in (1, 3, 12)]
    solved = np.array([solvers.passage_time(each, HALF).mean for each in links])
    found = resistance.compare(links, HALF, 2, 20_000, 20_000, np.random.default_rng(0))
    assert (abs(found.means - solved) < 4 * found.stderr).all()
    assert found.clear and found.slowest == solved.argmax()
    assert abs(found.lead - (solved.max() - solved[found.rival])) < 4 * found.lead_stderr


def test_the_slowest_link_has_the_highest_mean_even_if_the_first_runs_disagree():
    links = [DAR(2, 0.5, 0.3), DAR(1, 0.5, 0.3), DAR(2, 0.5001, 0.3), DAR(3, 0.5, 0.3)]
    for seed in range(4):
        found = resistance.compare(links, HALF, 3, 2_000, 20_000, np.random.default_rng(seed))
        assert found.means.argmax() == found.slowest
        assert found.means.max() - found.means[found.rival] == pytest.approx(found.lead)


@pytest.mark.parametrize(("failures", "holds"), [((1, 0), True), ((0, 2), False), ((2, 0), False)])
def test_the_region_must_mostly_shrink_on_small_networks_and_on_large(failures, holds):
    table = pd.DataFrame(
        {"time": time, "λ": 0.5, "shrinks": step >= count}
        for time, count in zip((sizes._PASSAGE, sizes._OUTBREAK), failures, strict=True)
        for step in range(5)
    )
    assert sizes.shrinks(table).holds is holds


def test_equal_links_are_run_to_the_limit_and_have_no_clear_leader():
    links = [DAR(2, 0.5, 0.3), DAR(1, 0, 0.9), DAR(2, 0.5, 0.3)]
    found = resistance.compare(links, HALF, 5, 2_000, 6_000, np.random.default_rng(0))
    assert not found.clear and found.runs == 6_000 and {found.slowest, found.rival} == {0, 2}


@pytest.mark.parametrize(
    ("peaks", "last_lead", "verdict"),
    [
        ((2, 3, 1, 2), 1, "reproduced"),
        ((2, 3, 1, 1), 1, "differs"),
        ((2, 3, 1, 1), 0.01, "untested"),
        ((2, 3, 1, 2), 0.01, "untested"),
        ((2, 4, 1, 2), 0.01, "differs"),
    ],
)
def test_the_verdict_on_the_peaks_needs_a_clear_lead_in_each_setting(peaks, last_lead, verdict):
    settings = [(y, q) for y in (0.002, 0.006) for q in (0.85, 0.95)]
    found = {
        setting: resistance.Comparison(None, None, p - 1, p, lead, 0.01, 100)
        for setting, p, lead in zip(settings, peaks, (1, 1, 1, last_lead), strict=True)
    }
    assert outbreaks.slowest_as_published(found).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.96, 1, 1.04])
def test_an_error_of_scale_in_a_large_outbreak_is_seen_either_way(monkeypatch, factor):
    rng = np.random.default_rng(0)
    found = {(0.002, 0.85): resistance.compare([DAR(1, 0.85, 0.002)] * 2, HALF, 1000, 4000, 0, rng)}
    plant(monkeypatch, simulate, "outbreak", "mean", lambda mean, *_: factor * mean)
    assert outbreaks.against_binomial(found, 4000, rng).passed(LEVEL) == (factor == 1)


@pytest.mark.slow
def test_each_engine_sees_an_error_in_one_links_mean(monkeypatch):
    plant(monkeypatch, solvers, "passage_time", "mean", lambda mean, *_: 1.05 * mean)
    checks = run(link.passage_against_memory, Check)
    assert len(checks) == 4
    assert all(not check.passed(LEVEL) and check.detects(LEVEL) < 0.04 for check in checks)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.98, 1, 1.02])
def test_a_wrong_long_memory_limit_is_seen(monkeypatch, factor):
    def change(mean, model, rule):
        return factor * mean if model.q else mean

    plant(monkeypatch, solvers, "passage_time", "mean", change)
    items = link.long_memory(Context(np.random.default_rng(0)))
    memoryless, limit, claim = (next(items) for _ in range(3))
    assert memoryless.passed(LEVEL)
    assert limit.passed(LEVEL) == claim.holds == (factor == 1)


def test_each_curve_of_p_max_is_judged_alone():
    curves = np.array([[9, 5, 5], [4, 4, 4], [9, 3, 4], [9, np.nan, 4]])
    assert link.curves_that_fall(curves) == [True, False, False, False]


def test_only_a_flat_and_then_exponential_correlation_reproduces_the_claim():
    lags = np.arange(60)
    right = 0.9 ** np.maximum(lags - 5, 0)
    assert process.flat_then_exponential({5: right}).holds
    for wrong in (0.9**lags, 1 / np.maximum(lags, 5)):
        assert process.flat_then_exponential({5: right, 4: wrong}).holds is False


@pytest.mark.slow
def test_wrong_phase_boundaries_overturn_each_claim_about_them(monkeypatch):
    def change(q, rule, graph):
        return q if graph == "link" else 0.5 * q

    plant(monkeypatch, solvers, "phase_boundary", "q", change)
    assert [claim.verdict for claim in run(graphs.phase_diagram, Claim)] == ["differs"] * 3
