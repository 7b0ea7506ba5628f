from datetime import datetime, timedelta

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln

import smoulder as sm
from smoulder import solvers
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points import mcmc, segmentation
from smoulder.solvers.change_points.scan import new_scan, sweep_span
from smoulder.validation.topics.change_points import enumeration
from smoulder.validation.topics.change_points.planted import planted_sequence

HIGH_SCHOOL = {
    "log_stationary": [-167205.614, -173619.885, -193079.978, -202058.412],
    "log_joint": [-140704.984, -137953.185, -148851.009, -155273.056],
}


def patchwork(size, distinct, length, rng):
    """Stretches of random lengths, each with its own token frequencies."""
    pieces = [
        rng.choice(distinct, rng.integers(1, length), p=rng.dirichlet([0.3] * distinct))
        for _ in range(size)
    ]
    return np.concatenate(pieces)[:size]


@pytest.mark.parametrize("order", range(4))
def test_scans_agree_with_counting(order):
    sequence = patchwork(900, 40, 200, np.random.default_rng(order)).tolist()
    scan, out = new_scan(Tokens(sequence).coding(order)), np.empty(900)
    for start, end in ((0, 900), (1, 20), (333, 801)):
        for step in (1, -1):
            sweep_span(scan, start, end, step, out)
            for t in range(start, end, 17):
                span = (start, t + 1) if step > 0 else (t, end)
                assert out[t] == pytest.approx(enumeration.plain_evidence(sequence, order, *span))


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 6)), min_size=1, max_size=6))
def test_exact_is_the_best_of_all_partitions(runs):
    sequence = [token for token, count in runs for _ in range(count)][:11]
    for row in solvers.segment(sequence, max_order=2, surrogates=0).orders.itertuples():
        scores = enumeration.every_partition(sequence, row.order)
        assert row.log_joint == pytest.approx(max(scores.values()))
        assert row.log_joint == pytest.approx(scores[tuple(row.change_points)])
        assert row.log_odds == pytest.approx(row.log_joint - scores[()], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("distinct", "length"), [(2, 12), (2, 40), (3, 25), (6, 90), (30, 300)])
def test_pruning_and_the_search_over_rewards_lose_nothing(distinct, length):
    """Against a recursion over the number of cuts, with no pruning and no linear reward."""
    size = 520
    sequence = patchwork(size, distinct, length, np.random.default_rng(length))
    tokens, fit = Tokens(sequence), solvers.segment(sequence, max_order=1)
    for order in (0, 1):
        scan, spans = new_scan(tokens.coding(order)), np.full((size, size), -np.inf)
        for start in range(size):
            sweep_span(scan, start, size, 1, spans[start])
        best, totals = spans[0], []
        for cuts in range(size // 2):
            prior = gammaln(cuts + 1) + gammaln(size - cuts) - gammaln(size + 1)
            totals.append(best[-1] + prior - (cuts + 1) * tokens.distinct * np.log(2))
            best = (best[:-1, None] + spans[1:]).max(0)
        assert fit.orders.log_joint[order] == pytest.approx(max(totals), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sequence", "order"), [("aaaabbbb", 0), ("ababbbaa", 1), ("aaabb", 2), ("ab", 0), ("aaaaa", 0)]
)
def test_chain_visits_partitions_with_their_posterior_frequencies(sequence, order):
    assert enumeration.visits_agree(list(sequence), order, 6000, 1).p_value > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "mcmc"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_planted_changes_are_recovered(method, order):
    cuts = [151, 777, 1349]
    sequence = planted_sequence(order, cuts, 1500, 5, np.random.default_rng(order))
    fit = solvers.segment(sequence, method=method, sweeps=40, rng=0)
    assert (fit.order, fit.proven) == (order, method == "exact") and fit.log_odds > 0
    assert fit.change_points == pytest.approx(cuts, abs=6) and fit.chains_agree
    assert fit.change_probability[760:800].sum() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_high_school(real_data):
    contacts = sm.read_contacts(real_data / "thiers_2011.csv")
    fit = solvers.segment(contacts)
    for name, values in HIGH_SCHOOL.items():
        assert fit.orders[name].tolist() == pytest.approx(values, abs=1e-3)
    assert fit.orders.change_points.map(len).tolist() == [17, 20, 21, 21]
    assert (fit.order, *fit.change_points[[0, 1, 2, -1]]) == (1, 650, 2578, 3638, 27155)
    assert (fit.stationary_p, fit.shuffled_order) == (0.05, 0)
    assert solvers.markov_order(contacts).order == 0 and (fit.orders.log_odds > 0).all()
    sampled = solvers.segment(contacts, max_order=1, method="mcmc", chains=2, sweeps=10, rng=0)
    assert sampled.log_joint == pytest.approx(fit.log_joint, rel=1e-3)


def test_results_are_the_same_on_any_number_of_threads():
    sequence, before = patchwork(400, 3, 60, np.random.default_rng(0)), numba.get_num_threads()
    fits = []
    for threads in (1, before):
        numba.set_num_threads(threads)
        fits.append(solvers.segment(sequence, max_order=1, method="mcmc", sweeps=20, rng=3))
    assert (fits[0].change_probability == fits[1].change_probability).all()


def test_chains_in_different_places_are_said_to_disagree(monkeypatch):
    noise = np.random.default_rng(0).normal(size=(4, 100))
    assert mcmc.r_hat(noise) < 1.05 < mcmc.AGREEMENT < mcmc.r_hat(noise + np.c_[[0, 0, 0, 3]])
    monkeypatch.setattr(mcmc, "r_hat", lambda traces: 2.0)
    fit = solvers.segment([0, 1, 1], method="mcmc", sweeps=5)
    assert not fit.chains_agree and "disagree" in fit.note


@pytest.mark.parametrize("method", ["exact", "mcmc"])
@pytest.mark.parametrize("sequence", [[1], [1] * 30, [1, 1]])
def test_degenerate_sequences_have_no_change(sequence, method):
    fit = solvers.segment(sequence, method=method, sweeps=5, rng=0)
    assert (fit.change_points.size, fit.log_odds) == (0, 0) and fit.note
    assert np.isfinite([fit.log_joint, fit.error]).all()
    assert fit.plot() and len(fit.to_frame()) == 1 and len(fit.transitions()) <= 1


def test_limits(monkeypatch):
    with pytest.raises(sm.LimitError, match="MCMC"):
        solvers.segment(np.arange(segmentation.MAX_EXACT + 1) % 3, method="exact")
    monkeypatch.setattr(segmentation, "AUTO_EXACT", 3)
    assert [solvers.segment([0] * n, sweeps=2).method for n in (3, 4)] == ["exact", "mcmc"]
    with pytest.raises(sm.InputError, match="form no graph"):
        solvers.segment([0, 1]).graphs()


@pytest.mark.slow
def test_segments_on_the_data_s_clock_with_their_graphs_and_mixing():
    pairs = [("a", "b"), ("c", "d")] * 30 + [("a", "c"), ("$b^$", "d")] * 20
    start = datetime(2024, 1, 1)
    rows = [(start + timedelta(minutes=k), *pair) for k, pair in enumerate(pairs)]
    fit = solvers.segment(sm.read_contacts(rows), max_order=0)
    assert fit.change_times.tolist() == [start + timedelta(hours=1)]
    assert fit.to_frame()[["tokens", "distinct"]].to_numpy().tolist() == [[60, 2], [40, 2]]
    assert fit.transitions().probability.tolist() == [0.5] * 4
    early, late = fit.graphs()
    community = dict(early.nodes(data="community"))
    assert community["a"] == community["b"] != community["c"] and late["a"]["c"]["weight"] == 20
    groups = {"a": "$^$", "b": "$^$", "c": 2, "d": 2}
    table = fit.mixing(groups)
    assert (table.group == table.other).tolist() == [True, True, False, False]
    assert fit.mixing().groupby("segment").share.sum().tolist() == [1, 1]
    fit.plot_mixing(groups=groups).figure.canvas.draw()
    fit.plot().figure.canvas.draw()
    with pytest.raises(sm.InputError, match="none of the nodes"):
        fit.mixing({1: 2})
