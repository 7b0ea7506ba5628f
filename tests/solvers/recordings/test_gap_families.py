import mpmath
import numpy as np
import pytest

from smoulder.solvers.recordings.gap_families import Gamma


@pytest.mark.parametrize("shape", [1.01e-8, 1e-4, 0.02, 0.3, 5])
def test_the_gamma_survival_function_keeps_its_digits_at_every_shape(shape):
    times = np.append(np.geomspace(1e-30, 100, 40), [0.5, 0.999, 1])
    with mpmath.workdps(50):
        true = [float(mpmath.log(mpmath.gammainc(shape, t, regularized=True))) for t in times]
    with np.errstate(divide="ignore"):
        found = Gamma().logs(np.array([0, np.log(shape)]), times)[1]
    assert found == pytest.approx(true, rel=0, abs=1e-12)
