import numpy as np
import pytest

from smoulder.questions.window_counts import measure_states


def test_by_hand_with_a_double_event_and_a_silent_edge():
    # The first edge is in state 1 until 1.5, 0 until 2, 2 until 4, and then 0.
    law, mu, nu = measure_states([-0.5, 2, 2], [0, 3, 3], window=2, start=0, end=5, states=3)
    assert law == pytest.approx([6.5 / 10, 1.5 / 10, 2 / 10, 0])
    assert mu == pytest.approx([1 / 6.5, 1 / 1.5, 0, 0])
    assert nu == pytest.approx([0, 2 / 1.5, 1 / 2, 0])


def test_poisson_events():
    times = np.cumsum(np.random.default_rng(1).exponential(2, 400_000))
    law, mu, nu = measure_states(times, [0, times.size], 3, 10, times[-1], 2)
    assert law == pytest.approx(np.exp(-1.5) * np.array([1, 1.5, 1.125]), rel=0.02)
    assert (mu, nu) == (
        pytest.approx([0.5] * 3, rel=0.02),
        pytest.approx([0, 1 / 3, 2 / 3], rel=0.02),
    )
