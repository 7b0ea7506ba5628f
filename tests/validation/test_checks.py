import math

import numpy as np
import pytest
from scipy import stats

from smoulder.validation import checks

LAW = stats.geom(0.2)


def p_values(shift, trials=400):
    rng = np.random.default_rng(1)
    for _ in range(trials):
        first, second = rng.geometric(0.2, 4000), rng.geometric(0.2 * shift, 4000)
        numbers = [5], [second.mean()], [stats.sem(second)]
        yield (
            checks.means_agree("", ["mean"], *numbers).p_value,
            checks.law_agrees("", second, LAW.sf).p_value,
            checks.samples_agree("", first, second).p_value,
        )


@pytest.mark.slow
def test_p_values_are_honest_when_the_claim_is_true():
    alarms = (np.array(list(p_values(1.0))) < 0.05).sum(0)
    assert (alarms <= stats.binom.isf(1e-4, 400, 0.05)).all()


def test_p_values_are_tiny_when_it_is_false():
    assert (np.array(list(p_values(1.3, trials=5))) < 1e-6).all()


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_missing_number_fails(bad):
    assert not checks.values_agree("", "ab", [1, 1], [1, bad], rtol=0.1).passed(1e-6)
    assert not checks.means_agree("", "ab", [1, 1], [1, bad], [1, 1]).passed(1e-6)
    assert not checks.law_agrees("", [1, 2], lambda t: t * math.nan).passed(1e-6)
