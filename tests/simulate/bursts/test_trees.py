import math

import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "rule", "degree"),
    [
        (sm.Bursts(sm.PowerLaw(1.5, 1, 1000), 0.3), sm.Steps(2), 4),
        (sm.Bursts(sm.Weibull(1, 1.5), -0.2), sm.SI(0.4), sm.PoissonDegrees(2.5)),
        (sm.Renewal(sm.Gamma(1, 0.01)), sm.Steps(10), 4),
    ],
)
def test_the_fit_matches_the_solver(link, rule, degree):
    solved = solvers.growth_rate(link, rule, degree)
    found = simulate.growth_rate(link, rule, degree, runs=1_000, rng=1)
    assert found.rate_stderr < 0.01 * found.rate
    for name in "rate", "relative_rate", "shortest_mean":
        distance = abs(getattr(found, name) - getattr(solved, name))
        assert distance <= 4.5 * getattr(found, f"{name}_stderr")


@pytest.mark.parametrize("method", ["direct", "thinned"])
def test_the_curve_for_poisson_contacts(method):
    link = sm.Renewal(sm.Exponential(1))
    found = simulate.growth_rate(link, sm.SI(1), 4, method=method, runs=500, rng=1)
    times, curve, stderr = found.to_frame().to_numpy()[8::31].T
    assert (np.abs(curve - (2 * np.exp(2 * times) - 1)) < 4.5 * stderr).all()
    assert found.note is None and found.plot().get_yscale() == "log"


@pytest.mark.slow
def test_the_standard_error_is_the_spread_between_seeds():
    link = sm.Renewal(sm.Gamma(1, 3))
    fits = [simulate.growth_rate(link, sm.SI(1), 3, runs=400, rng=seed) for seed in range(40)]
    rate = solvers.growth_rate(link, sm.SI(1), 3).rate
    z = np.array([(fit.rate - rate) / fit.rate_stderr for fit in fits])
    assert abs(z.mean()) < 0.65 and 0.6 < z.std() < 1.5


def test_notes():
    link = sm.Renewal(sm.Gamma(1, 0.01))
    assert "steps" in simulate.growth_rate(link, sm.Steps(9), 4, method="direct", runs=20).note
    chain = simulate.growth_rate(link, sm.Steps(2), 2, rng=1)
    assert math.isnan(chain.rate) and "3 or more" in chain.note
    assert chain.shortest_mean == pytest.approx(1.5, rel=0.01)
    with pytest.raises(sm.LimitError, match="solvers"):
        simulate.growth_rate(link, sm.Steps(2), 5_000)
