import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers


@pytest.mark.parametrize("order", range(4))
def test_transition_frequencies_are_the_fitted_ones(order):
    sequence = np.random.default_rng(0).choice(2, 300, p=[0.6, 0.4]).tolist()
    fit = solvers.markov_order(sequence).at_order(order)
    drawn = [simulate.surrogate(fit, rng=seed) for seed in range(150)]
    assert all(one[:order] == sequence[:order] and len(one) == 300 for one in drawn)
    grams = np.concatenate([np.lib.stride_tricks.sliding_window_view(d, order + 1) for d in drawn])
    for row in fit.transitions().itertuples():
        following = grams[(grams[:, :-1] == row.memory).all(1), -1]
        error = 4.5 * 0.5 / np.sqrt(following.size)
        assert (following == row.token).mean() == pytest.approx(row.probability, abs=error)


def test_an_unseen_memory_restarts_inside_the_segment():
    sequence = np.random.default_rng(0).integers(2, size=200).tolist() + [2, 3, 4] * 50
    fit = solvers.segment(sequence, max_order=2).at_order(2)
    (cut,) = fit.change_points
    entries = set()
    for seed in range(30):
        drawn = simulate.surrogate(fit, rng=seed)
        assert set(drawn[:cut]) == set(sequence[:cut]) and set(drawn[cut:]) == {2, 3, 4}
        assert (np.diff(drawn[cut:]) % 3 == 1).all()
        entries.add(drawn[cut])
    assert entries == {2, 3, 4}


def test_contacts_come_back_as_contacts_that_replay_takes():
    contacts = sm.read_contacts([(10 * k, "abc"[k % 3], "bca"[k % 3]) for k in range(60)])
    drawn = simulate.surrogate(solvers.segment(contacts).at_order(0), rng=1)
    assert (drawn.times == contacts.times).all() and (drawn.first != contacts.first).any()
    assert simulate.replay(drawn, sm.SI(1), runs=2, rng=0).mean_size == 3
    with pytest.raises(sm.InputError, match="not a fit"):
        simulate.surrogate(contacts)
