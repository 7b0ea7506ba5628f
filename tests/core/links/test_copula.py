import math

import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder.links.copula import calibrate, lowest_memory


@pytest.mark.parametrize(("spread", "memory"), [(0.01, 0.5), (1, -0.4), (3, 0.9), (1000, 0.01)])
def test_lognormal_gaps_have_a_formula(spread, memory):
    variance = math.log1p(spread**2)
    copula = calibrate(sm.Lognormal(5, 5 * spread), memory)
    assert copula.rho == pytest.approx(math.log1p(memory * spread**2) / variance, rel=1e-9)
    lags = np.expm1(variance * copula.rho ** np.arange(1, 2000)) / spread**2
    assert copula.memories(7) == pytest.approx(lags[:7].sum(), rel=1e-9)
    assert copula.discounted_memories(0.1) == pytest.approx(lags @ 0.9 ** np.arange(1, 2000), 1e-9)
    assert lowest_memory(sm.Lognormal(1, spread)) == pytest.approx(-1 / (1 + spread**2), rel=1e-7)


def test_uniform_and_two_valued_gaps_follow_arcsine_laws():
    uniform = calibrate(sm.SciPyLaw(stats.uniform(1, 2)), -0.6)
    assert uniform.rho == pytest.approx(2 * math.sin(-0.1 * math.pi), rel=1e-9)
    assert calibrate(sm.Empirical([1, 3]), 0.5).rho == pytest.approx(math.sqrt(0.5), rel=1e-9)


def test_the_papers_law():
    assert calibrate(sm.PowerLaw(1.5, 1, 1000), 0.2).rho == pytest.approx(0.45175, abs=5e-6)


def test_a_memory_at_the_edge_is_refused():
    with pytest.raises(sm.LimitError, match="too near"):
        calibrate(sm.Empirical([1, 3]), 0.9999)
