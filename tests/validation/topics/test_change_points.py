import dataclasses
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.change_points import block_length, stationarity
from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.analysis import change_points
from smoulder.validation.checks import Check
from smoulder.validation.claims import Claim
from smoulder.validation.page import Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points import (
    agreement,
    blocks,
    enumeration,
    false_positives,
    paper,
    planted,
    school_day,
)
from smoulder.validation.topics.change_points import verdicts as judge


def verdicts(step):
    items = step(Context(np.random.default_rng(0)))
    return [item.passed(1e-6) for item in items if isinstance(item, Check)]


def school():
    """Two classes that keep to themselves, then mix, then part again."""
    rng = np.random.default_rng(0)
    first = rng.binomial(7, 0.3, 900)
    second = first ^ np.where(np.arange(900) // 300 == 1, 4, rng.integers(1, 4, 900))
    return sm.read_contacts((20 * np.arange(900), first, second))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "claims"),
    [
        (enumeration.optimum, []),
        (enumeration.posterior, []),
        (planted.changes, [True]),
        (planted.stationary, [True]),
        (planted.generation, []),
        (school_day.hidden_memory, []),
        (false_positives.persistence, [False]),
        (false_positives.rearrangements, []),
        (false_positives.row_order, []),
        (blocks.enumerated, []),
        (blocks.planted, []),
    ],
)
def test_checks_pass_and_are_strong(step, claims):
    items = list(step(Context(np.random.default_rng(0))))
    checks = [item for item in items if isinstance(item, Check)]
    assert {check.passed(1e-6) for check in checks} == {True}
    assert all(check.detects(3e-6) <= 0.04 for check in checks if check.p_value is not None)
    assert [item.holds for item in items if isinstance(item, Claim)] == claims


def test_a_five_percent_error_in_the_evidence_is_seen(monkeypatch):
    right = solvers.markov_order

    def wrong(*arguments, **options):
        fit = right(*arguments, **options)
        return dataclasses.replace(fit, log_stationary=1.05 * fit.log_stationary)

    monkeypatch.setattr(solvers, "markov_order", wrong)
    assert verdicts(enumeration.optimum) == [False, True, True]


@pytest.mark.slow
def test_a_five_percent_error_in_the_change_probability_is_seen(monkeypatch):
    wrong = property(lambda fit: 1.05 * fit._sample.probability)
    monkeypatch.setattr(Segmentation, "change_probability", wrong)
    monkeypatch.setattr(Context, "size", lambda *_: 1_000)
    assert verdicts(enumeration.posterior) == [True, False, True, False]


def test_surrogates_that_forget_the_persistence_are_seen(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(stationarity, "rearranged", lambda data, *_: rng.permutation(data.codes))
    monkeypatch.setattr(Context, "size", lambda *_: 2_000)
    assert verdicts(false_positives.rearrangements) == [False]


@pytest.mark.parametrize(
    ("seen", "passes"),
    [
        ({"a": 35_000, "b": 35_000}, True),
        ({"a": 36_400, "b": 33_600}, False),
        ({"a": 35_000, "b": 35_000, "impossible": 1}, False),
    ],
)
def test_wrong_frequencies_are_seen(seen, passes):
    check = enumeration.frequencies_agree("", {"a": 0.5, "b": 0.5}, Counter(seen), ("", ""))
    assert check.passed(3e-6) is passes


def test_a_search_that_misplaces_the_bells_is_seen(monkeypatch):
    right = solvers.segment

    def wrong(*arguments, **options):
        fit = right(*arguments, max_order=0, **options)
        return dataclasses.replace(fit, change_points=fit.change_points + 10)

    monkeypatch.setattr(solvers, "segment", wrong)
    assert verdicts(school_day.hidden_memory) == [False, False]


def test_a_five_percent_error_in_the_block_model_s_prior_is_seen(monkeypatch):
    right = block_length.edge_counts_length
    monkeypatch.setattr(block_length, "edge_counts_length", lambda graph: 1.05 * right(graph))
    assert blocks.total_probability(2, (2, 1), 1) < 0.95


def test_a_file_that_names_no_groups_gets_blocks():
    chances = [0.9 * np.eye(2), 0.9 - 0.9 * np.eye(2)]
    contacts = blocks.planted_contacts(np.arange(24) % 2, chances, np.random.default_rng(0))
    drawn, mixing = change_points.change_point_section(contacts, 0)[0].items[2:]
    assert drawn.table.block.value_counts().tolist() == [12, 12] and "blocks" in mixing.caption


def figures_and_claims(monkeypatch, *files):
    monkeypatch.setattr(Context, "size", lambda *_: 12)
    items = list(paper.figures(Context(np.random.default_rng(0), data=files)))
    plots = [item for item in items if isinstance(item, Plot)]
    claims = [item for item in items if isinstance(item, Claim)]
    names = [plot.name for plot in plots]
    assert {f"segment-fig{number}" for number in range(1, 6)} <= {name[:12] for name in names}
    assert len(set(names)) == len(names) and all(claim.where for claim in claims)
    assert {claim.figure for claim in claims} <= {getattr(item, "name", "") for item in items}
    return plots, claims


@pytest.mark.slow
def test_without_data_the_figures_are_labelled_and_the_claims_untested(monkeypatch):
    plots, claims = figures_and_claims(monkeypatch)
    assert all(
        "Generated" in plot.title and "Generated" in plot.figure.get_suptitle() for plot in plots
    )
    assert [claim.holds for claim in claims] == [None] * 6 and "--data" in claims[0].evidence


@pytest.mark.slow
def test_contacts_that_follow_the_paper_s_model_bear_its_claims_out(tmp_path, monkeypatch):
    school_day.school_day().to_csv(tmp_path / "day.csv")
    _, claims = figures_and_claims(monkeypatch, tmp_path / "day.csv")
    assert [claims[k].holds for k in (0, 1, 2, 5)] == [True] * 4
    assert claims[0].evidence.startswith("day.csv")


@pytest.mark.slow
def test_a_file_in_which_no_pair_meets_twice_is_judged(tmp_path, monkeypatch):
    (tmp_path / "few.dat").write_text("10 a b\n20 b c\n30 c d\n")
    _, claims = figures_and_claims(monkeypatch, tmp_path / "few.dat")
    assert (claims[0].holds, claims[4].holds, claims[5].holds) == (False, None, None)
    assert "not one of the paper's" in claims[0].caveat
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "few.dat").write_text("10 a b\n20 b c\n30 c a\n")
    _, both = figures_and_claims(monkeypatch, tmp_path / "other" / "few.dat", tmp_path / "few.dat")
    assert [claim.evidence for claim in both[6:]] == [claim.evidence for claim in claims]


def test_memory_from_sorted_rows_has_a_caveat():
    contacts = false_positives.sorted_rows(400, np.random.default_rng(0))
    verdict = judge.memory(0, solvers.segment(contacts, max_order=1, rng=0))
    assert verdict.holds and "shuffled" in verdict.caveat


@pytest.mark.parametrize(("offset", "holds"), [(0, True), (200, False)])
def test_change_points_coincide_only_with_the_bends_of_a_curve(offset, holds):
    times, bends = np.arange(0, 3_000, 10), np.array([300, 750, 1_300, 1_900, 2_400])
    slopes = np.searchsorted(bends, times, "right") % 2
    found = agreement.coincidence(times, slopes.cumsum()[None], bends + offset)
    assert judge.coincidence(found).holds is holds


def test_change_points_placed_by_chance_seldom_coincide():
    rng, times = np.random.default_rng(0), np.arange(300)
    curves = rng.normal(size=(2, 300)).cumsum(1)
    found = [agreement.coincidence(times, curves, rng.choice(300, 20)) for _ in range(400)]
    assert 0.02 < np.mean([one.p_value <= judge.CHANCE for one in found]) < 0.08


@pytest.mark.parametrize(
    ("cut", "holds", "words"),
    [
        ((0, 1, 2), True, "it cuts 0"),
        ((1, 0, 20), False, "Only for sticky sequences, among those tried: from 90%"),
        ((0, 20, 20), False, "For sticky sequences, among those tried: from 0%"),
        ((20, 0, 0), False, "it cuts 20"),
    ],
)
def test_overfitting_is_told_from_chance_and_its_onset_is_named(cut, holds, words):
    table = pd.DataFrame({"kinds": 5, "stickiness": [np.nan, 0, 0.9], "sequences": 20, "cut": cut})
    claim = false_positives.overfitting(table, 0)
    assert claim.holds is holds and words in claim.caveat


@pytest.mark.slow
def test_gaps_between_curves_are_unbiased_and_know_their_errors():
    """One model is 5% above the data and one 5% below, so the data's noise pulls them apart."""
    rng = np.random.default_rng(0)

    def curves(level, rows):
        return level + rng.normal(0, 0.1, (rows, 1)) + rng.normal(0, 0.3, (rows, 50))

    found = [
        agreement.curve_gaps(curves(1, 100), [curves(1.05, 400), curves(0.95, 400)], rng)
        for _ in range(100)
    ]
    assert np.mean([gaps.values for gaps in found]) == pytest.approx(0.05, rel=0.05)
    steps = [gaps.excess(1, 0) for gaps in found]
    spread = np.std([step.value for step in steps])
    assert np.mean([step.stderr for step in steps]) == pytest.approx(spread, rel=0.35)


def gaps(*percents, stderr=0.1):
    values = np.array(percents) / 100
    noise = np.random.default_rng(0).normal(0, stderr / 100, (4, 200))
    return agreement.Gaps(values, values[:, None] + noise)


def test_one_rule_or_one_order_is_enough_for_a_claim_to_differ():
    steady, far = gaps(9, 6, 4, 2), gaps(40, 40, 30, 20)
    assert judge.improvement([steady, steady])[0] is True
    level = judge.improvement([steady, gaps(9, 6, 6, 2)])
    assert level.holds and "SIS gains nothing clear at order 2" in level.caveat
    assert judge.improvement([steady, gaps(9, 6, 10, 2)])[0] is False
    assert judge.improvement([gaps(9, 6, 4, 2, stderr=2)] * 2)[0] is None
    assert judge.outbreaks([far, steady], [steady, steady], 1)[0] is True
    assert judge.outbreaks([far, far], [steady, gaps(20, 12, 1, 1)], 1)[0] is False
    assert judge.outbreaks([gaps(40, 40, 30, 5)] * 2, [steady, steady], 1)[0] is False


@pytest.mark.parametrize(
    ("ratios", "without", "holds"),
    [
        ((1, 1, 1, 3), 5, True),
        ((1, 1, 1, 3), 1.1, False),
        ((2.5, 0.4, 2.5, 0.4), 5, False),
        ((1, 1, 1, 12), 5, False),
        ((1, 1, 1, 0), 5, False),
    ],
)
def test_waiting_times_must_be_typically_close_and_nowhere_far(ratios, without, holds):
    table = pd.DataFrame({"order": 0, "ratio": [*ratios, np.nan], "model": 1, "model_stderr": 0.01})
    table = table.assign(shortest=1, longest=4)
    assert judge.waiting(table.assign(ratio=without), table, (0, 0)).holds is holds


def test_the_summary_s_caution_is_strong_only_if_the_changes_are_doubted():
    rng = np.random.default_rng(0)
    sequences = (
        false_positives.persistent_sequence(1_200, 12, 0.98, rng),
        np.array(planted.planted_sequence(1, [500], 1_200, 5, rng)),
    )
    files = [sm.read_contacts((np.arange(1_200), 2 * one, 2 * one + 1)) for one in sequences]
    doubted, real, tied = (
        change_points.change_point_section(contacts, 0)[1]
        for contacts in (*files, false_positives.sorted_rows(400, rng))
    )
    assert doubted["stationary_p"] > 0.05 and doubted["note"].startswith("Do not report")
    assert (real["stationary_p"], real["shuffled_order"]) == (0.05, None)
    assert "Do not" not in real["note"] and len(real["note"]) < 80
    assert f"Order {tied['order']} becomes {tied['shuffled_order']} when" in tied["note"]


def test_the_section_of_a_file_s_report(monkeypatch):
    section, values = change_points.change_point_section(school(), 0)
    assert (values["order"], values["change_times"]) == (0, [6000, 12000])
    assert "proven to be the best" in section.items[1].text
    monkeypatch.setattr(change_points, "MOST", 500)
    for contacts in (school(), school().between(0, 100)):
        section, values = change_points.change_point_section(contacts, 0)
        assert section.items[0].title == "Left out" and values["order"] is None
