import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate
from smoulder.links.swapping import LENGTH, TOLERANCE, even_gaps, swapped_sequence
from smoulder.simulate.bursts.events import link_events

GENERATORS = ["copula", "swap"]


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize(
    ("law", "memory"),
    [(sm.Gamma(2, 2.5), 0.4), (sm.PowerLaw(2, max=50), -0.1), (sm.Empirical([0, 1, 2, 7]), 0.3)],
)
def test_gaps_have_the_law_and_the_memory(law, memory, generator):
    link = sm.Bursts(law, memory, generator)
    gaps = np.diff(simulate.event_times(link, duration=500_000 * law.mean, rng=1))
    assert (gaps.mean(), gaps.std()) == pytest.approx((law.mean, law.sd), rel=0.015)
    assert np.corrcoef(gaps[1:], gaps[:-1])[0, 1] == pytest.approx(memory, abs=0.01)


@pytest.mark.parametrize("generator", GENERATORS)
def test_links_are_stationary_from_time_zero(generator):
    links, times = link_events(sm.Bursts(sm.Gamma(1, 2), 0.4, generator), 100_000, 6.0, key=1)
    for start, end in (0, 0.1), (0.1, 1), (5, 6):
        counts = np.bincount(links[(times >= start) & (times < end)], minlength=100_000)
        assert abs(counts.mean() - (end - start)) < 4 * stats.sem(counts)


def test_coinciding_events_are_kept():
    times = simulate.event_times(sm.Renewal(sm.Gamma(1, 30)), duration=2e6, rng=1)
    assert times.size == pytest.approx(2e6, rel=0.1) and (np.diff(times) == 0).mean() > 0.9


def test_too_many_events_are_refused():
    with pytest.raises(sm.LimitError, match="shorter duration"):
        simulate.event_times(sm.Renewal(sm.Exponential(1)), duration=1e12)


@pytest.mark.parametrize("length", [200, 5_000])
def test_swapping_only_reorders_and_meets_its_target(length):
    law = sm.SciPyLaw(stats.uniform(0, 1))
    gaps = swapped_sequence(law, -0.5, 1, length)
    assert (np.sort(gaps) == even_gaps(law, length)).all()
    assert np.corrcoef(gaps, np.roll(gaps, 1))[0, 1] == pytest.approx(-0.5, abs=TOLERANCE)


@pytest.mark.parametrize("alpha", [1.5, 3])
def test_the_swapped_sequence_has_the_laws_moments(alpha):
    law = sm.PowerLaw(alpha, 1, 1000)
    gaps = even_gaps(law, LENGTH)
    assert (gaps.mean(), gaps.std()) == pytest.approx((law.mean, law.sd), rel=1e-4)


def test_swapping_that_cannot_succeed_raises():
    with pytest.raises(sm.ToleranceError, match="stalled"):
        swapped_sequence(sm.Empirical([*range(999), 1e6]), 0.9, 1, 1_000)
    with pytest.raises(sm.LimitError, match="copula"):
        simulate.event_times(sm.Bursts(sm.Lognormal(1, 100), 0.1, "swap"), duration=1)
