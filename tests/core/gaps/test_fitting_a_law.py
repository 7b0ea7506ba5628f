import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

import smoulder as sm
from smoulder import Gamma, solvers
from smoulder.extend import GapLaw
from smoulder.gaps.named import GAPS


@pytest.mark.parametrize("shape", [1.01e-8, 1e-4, 0.02, 0.3, 5])
def test_the_gamma_survival_function_keeps_its_digits_at_every_shape(shape):
    times = np.append(np.geomspace(1e-30, 100, 40), [0.5, 0.999, 1])
    with mpmath.workdps(50):
        true = [float(mpmath.log(mpmath.gammainc(shape, t, regularized=True))) for t in times]
    with np.errstate(divide="ignore"):
        found = Gamma(shape, shape**0.5).logs(times)[1]
    assert found == pytest.approx(true, rel=0, abs=1e-12)


@pytest.fixture(scope="module")
def recipe():
    """The law of the manual's recipe, run as it stands."""
    page = (Path(__file__).parents[3] / "docs" / "gap-laws.md").read_text("utf-8")
    names = {"__name__": "builtins"}
    exec(re.search(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1], names)
    return names["Delayed"]


def test_a_law_from_the_recipe_is_fitted_to_its_known_maximum(recipe):
    gaps = 30 + np.random.default_rng(1).exponential(200, 600)
    fit = solvers.fit_gaps(gaps=gaps, laws=[recipe, Gamma, "exponential"])
    assert list(fit.fits) == ["delayed", "gamma", "exponential"] and fit.verdict == "consistent"
    scale = gaps.mean() - gaps.min()
    assert fit.parameters == pytest.approx({"pause": gaps.min(), "scale": scale}, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-600 * (1 + np.log(scale)), abs=0.01)
    assert fit.stderr["scale"] == pytest.approx(scale / 600**0.5, rel=0.1)
    assert (
        not fit.stderr["pause"] < 0.1 * scale / 600
    )  # The shortest gap has an error of scale / n.
    wait = fit.gaps.moment(2) / (2 * fit.gaps.mean)
    assert wait == pytest.approx((scale**2 + gaps.mean() ** 2) / (2 * gaps.mean()), rel=1e-3)
    assert solvers.passage_time(fit, sm.SI(1)).mean == pytest.approx(wait)


@pytest.mark.slow
def test_the_general_search_agrees_with_a_laws_own_on_a_clock_and_in_a_window(monkeypatch):
    class Plain(Gamma):
        logs, short_mean = GapLaw.logs, GapLaw.short_mean
        search = classmethod(GapLaw.search.__func__)

    monkeypatch.setitem(GAPS, "plain", Plain)
    random = np.random.default_rng(2)
    times = random.gamma(0.5, 2_000, (150, 60)).cumsum(1) // 20 * 20
    rows = [(t, 0, link + 1) for link, own in enumerate(times) for t in own if 2e4 < t < 3e4]
    fits = solvers.fit_gaps(sm.read_contacts(rows, columns="t,i,j"), laws=["plain", "gamma"]).fits
    assert fits["plain"].parameters == pytest.approx(fits["gamma"].parameters, rel=1e-3)
    assert fits["plain"].stderr == pytest.approx(fits["gamma"].stderr, rel=0.02)
    assert fits["plain"].bic == pytest.approx(fits["gamma"].bic, abs=0.01)
