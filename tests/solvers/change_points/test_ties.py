import numpy as np
import pytest

import smoulder as sm
from smoulder import solvers
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.ties import Ties
from smoulder.validation.topics.change_points.false_positives import sorted_rows, tied_chain
from smoulder.validation.topics.change_points.planted import planted_sequence


def test_a_shuffle_moves_contacts_only_within_their_timestamp():
    contacts = sm.read_contacts([(0, 1, 2), (1, 1, 3), (1, 1, 4), (1, 1, 2), (2, 1, 3), (3, 1, 2)])
    ties = Ties(Tokens(contacts))
    drawn = (ties.shuffled(1, run) for run in range(100))
    seen = {tuple(tokens.names(tokens.codes)) for tokens in drawn}
    a, *middle, b, c = contacts.link_numbers.tolist()
    assert ties.share == 0.5 and len(seen) == 6
    assert {(one[0], frozenset(one[1:4]), *one[4:]) for one in seen} == {
        (a, frozenset(middle), b, c)
    }


def test_memory_from_sorted_rows_does_not_survive_and_true_memory_does():
    rng = np.random.default_rng(0)
    for find in (solvers.segment, solvers.markov_order):
        false, true = (find(make(500, rng), max_order=1) for make in (sorted_rows, tied_chain))
        assert (false.order, false.shuffled_order, true.order, true.shuffled_order) == (1, 0, 1, 1)
        assert "Order 1 does not survive" in false.note and "Order 1 survives" in true.note


@pytest.mark.slow
def test_what_shares_a_timestamp_is_no_memory_however_long_the_recording():
    rng = np.random.default_rng(0)
    times, groups = np.arange(3_000).repeat(3), rng.integers(4, size=3_000).repeat(3)
    corners = np.tile([0, 1, 2], 3_000)
    triangles = sm.read_contacts((times, 3 * groups + corners, 3 * groups + (corners + 1) % 3))
    for contacts in (sorted_rows(4_000, rng), sorted_rows(100_000, rng), triangles):
        fit = solvers.markov_order(contacts, max_order=2)
        assert fit.order > 0 and fit.shuffled_order == 0
    fit = solvers.segment(
        sorted_rows(4_000, rng), max_order=1, method="mcmc", sweeps=2, surrogates=0, rng=0
    )
    assert (fit.order, fit.shuffled_order) == (1, 0)


def test_memory_across_timestamps_survives_although_every_contact_shares_one():
    pairs = np.array(planted_sequence(1, [], 6_000, 12, np.random.default_rng(0)))
    contacts = sm.read_contacts((np.arange(6_000) // 2, 2 * pairs, 2 * pairs + 1))
    assert solvers.markov_order(contacts, max_order=1).shuffled_order == 1


def test_a_change_in_the_sorting_is_lost_and_a_change_of_pairs_is_kept():
    times, pairs = np.nonzero(np.random.default_rng(0).random((900, 12)) < 0.4)
    pairs = np.where(times < 300, pairs, 11 - pairs) + 6 * (times >= 600)
    contacts = sm.read_contacts((times, 2 * pairs, 2 * pairs + 1))
    fit = solvers.segment(contacts, max_order=1, rng=0)
    assert np.abs(fit.change_times - [300, 600]).max() <= 2
    assert fit.survives_shuffle.tolist() == [False, True] and "1 of the 2" in fit.note
    off = solvers.segment(contacts, max_order=1, shuffles=0, surrogates=0)
    assert off.shuffled_order is off.survives_shuffle is None


def test_distinct_timestamps_are_not_shuffled():
    fit = solvers.segment(sm.read_contacts([(t, t % 3, 3) for t in range(50)]))
    assert fit.shuffled_order is None and "timestamp" not in (fit.note or "")
