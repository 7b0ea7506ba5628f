import numba
import numpy as np
import pytest
from scipy import stats

from smoulder._runtime.streams import bits, new_stream
from smoulder.simulate.recordings.engines.failures import draw_failures, failures_at


@numba.njit
def draws(law, size):
    stream = new_stream(1, 0)
    return np.array([draw_failures(law, bits(stream), stream) for _ in range(size)])


@pytest.mark.parametrize("beta", [1e-9, 1e-3, 0.1, 0.5])
def test_failures_are_geometric_inside_the_table_and_beyond_it(beta):
    law = stats.geom(beta, loc=-1)
    edges = np.unique(law.isf(np.geomspace(0.9, 2e-5, 30)))
    counts = np.bincount(np.searchsorted(edges, draws(failures_at(beta), 2_000_000)))
    expected = -np.diff([1, *law.sf(edges), 0]) * counts.sum()
    assert stats.chisquare(counts, expected).pvalue > 1e-3


def test_nothing_fails_at_a_chance_of_one_and_everything_at_zero():
    assert not draws(failures_at(1), 100_000).any()
    assert (draws(failures_at(0), 100_000) == 2**61).all()
