from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import solvers
from smoulder._runtime.streams import new_stream
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.mcmc import quick_partition
from smoulder.solvers.change_points.stationarity import rearranged
from smoulder.validation.topics.change_points.false_positives import persistent_sequence
from smoulder.validation.topics.change_points.planted import planted_sequence

RUNNING = np.zeros(1, np.uint8)


@pytest.mark.parametrize("text", ["aabcabca", "abacbbcd", "abcbacab"])
def test_surrogates_are_uniform_over_the_sequences_with_the_same_transitions(text):
    tokens, stream = Tokens(list(text)), new_stream(1, 0)
    codes = tokens.codes.tolist()
    steps = Counter(pairwise(codes))
    orders = {(codes[0], *rest) for rest in permutations(codes[1:])}
    possible = {order for order in orders if Counter(pairwise(order)) == steps}
    seen = Counter(tuple(rearranged(tokens, stream, RUNNING).tolist()) for _ in range(3000))
    assert len(possible) > 1 and seen.keys() == possible
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


def test_persistence_is_doubted_first_and_keeps_the_paper_s_numbers():
    sequence = persistent_sequence(5000, 20, 0.98, np.random.default_rng(0))
    fit, untested = (solvers.segment(sequence, max_order=1, surrogates=n, rng=0) for n in (19, 0))
    assert fit.change_points.size >= 30 and fit.log_odds > 300 and fit.stationary_p > 0.05
    assert fit.note.startswith("These changes may be persistence alone")
    assert fit.orders.equals(untested.orders) and untested.stationary_p is None
    assert solvers.segment(sequence, max_order=1, rng=0).stationary_p == fit.stationary_p


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_search_finds_changes_that_pay_only_together(seed):
    sequence = persistent_sequence(3000, 20, 0.98, np.random.default_rng(seed))
    fit = solvers.segment(sequence, max_order=1, surrogates=0).at_order(1)
    _, joint = quick_partition(fit.tokens, 1, seed, 0, RUNNING)
    assert fit.log_joint - 0.05 * fit.log_odds <= joint <= fit.log_joint + 1e-6


@pytest.mark.parametrize("method", ["exact", "mcmc"])
def test_a_real_change_passes_and_the_note_says_what_the_test_misses(method):
    sequence = planted_sequence(1, [300], 700, 5, np.random.default_rng(0))
    fit = solvers.segment(sequence, max_order=2, method=method, sweeps=10, surrogates=39, rng=0)
    assert fit.stationary_p == 1 / 40 and "Longer memory" in fit.note
    assert "persistence alone" not in fit.note
    assert (fit.at_order(0).stationary_p, fit.at_order(0).shuffled_order) == (1, None)


def test_too_few_surrogates_and_bad_numbers():
    fit = solvers.segment(list("abc" * 30 + "cba" * 30), max_order=1, surrogates=4, rng=0)
    assert fit.stationary_p == 0.2 and "surrogates=19" in fit.note
    for name in ("surrogates", "shuffles"):
        with pytest.raises(sm.InputError, match=name):
            solvers.segment([0, 1], **{name: -1})
