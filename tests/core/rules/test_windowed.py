import numpy as np
import pytest

import smoulder as sm
from smoulder.simulate._kernels.rates import infection_rate


@pytest.mark.parametrize(
    ("rule", "infected", "total", "rate"),
    [
        (sm.RelativeThreshold(0.28, 1, 0.1, 3), 7, 25, 3),
        (sm.RelativeThreshold(0.28, 1, 0.1, 3), 7, 26, 0.1),
        (sm.RelativeThreshold(0, 1, 0.1), 0, 0, 0.1),
        (sm.AbsoluteThreshold(2, 1, 0.1), 2, 50, 1),
        (sm.AbsoluteThreshold(2, 1, 0.1), 1, 1, 0.1),
        (sm.SIRate(0.04, 1, 0.1), 2, 9, 0.1),
        (sm.SIRate(0.04, 1, 0.1), 5, 9, 0.2),
    ],
)
def test_table_one_in_kernels_and_in_numpy(rule, infected, total, rate):
    assert infection_rate(rule.packed, float(infected), float(total)) == rate
    assert rule.rates(np.array([infected]), np.array([total])) == [rate]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sm.SIRate(0.1, -1), "window = -1"),
        (lambda: sm.RelativeThreshold(15, 1), "from 0 to 1"),
        (lambda: sm.AbsoluteThreshold(2, 1, noise=-1), "noise"),
        (lambda: sm.RateFunction(3, 1), "not a function"),
        (lambda: sm.RateFunction(lambda m, k: -m, 1), "0 or more"),
        (lambda: sm.RateFunction(lambda m, k: m / k, 1).rates(*np.zeros((2, 1))), "0 included"),
        (lambda: sm.MarkovWalk([1, 0], [1, 1]), "no state below"),
        (lambda: sm.MarkovWalk([1, 0], [0, 0]), "stationary"),
        (lambda: sm.MarkovWalk([1, 0, 1, 0], [0, 1, 0, 1]), "unbroken"),
    ],
)
def test_bad_models_are_refused(build, words):
    with pytest.raises(sm.InputError, match=words):
        build()
