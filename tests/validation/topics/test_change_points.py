import dataclasses

import numpy as np
import pytest

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.change_points import block_length, stationarity
from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.analysis import change_points
from smoulder.validation.checks import Check
from smoulder.validation.page import Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points import blocks, enumeration, illusions, paper, planted


def verdicts(step):
    items = step(Context(np.random.default_rng(0)))
    return [item.passed(1e-6) for item in items if isinstance(item, Check)]


def school():
    """Two classes that keep to themselves, then mix, then part again."""
    rng = np.random.default_rng(0)
    first = rng.binomial(7, 0.3, 900)
    second = first ^ np.where(np.arange(900) // 300 == 1, 4, rng.integers(1, 4, 900))
    return sm.read_contacts((20 * np.arange(900), first, second))


@pytest.mark.parametrize(
    "step",
    [
        enumeration.optimum,
        enumeration.posterior,
        planted.changes,
        planted.stationary,
        planted.generation,
        illusions.persistence,
        illusions.row_order,
        blocks.enumerated,
        blocks.planted,
    ],
)
def test_checks_pass(step):
    assert set(verdicts(step)) == {True}


def test_a_five_percent_error_in_the_evidence_is_seen(monkeypatch):
    right = solvers.markov_order

    def wrong(*arguments, **options):
        fit = right(*arguments, **options)
        return dataclasses.replace(fit, log_stationary=1.05 * fit.log_stationary)

    monkeypatch.setattr(solvers, "markov_order", wrong)
    assert verdicts(enumeration.optimum) == [False, True, True]


def test_a_five_percent_error_in_the_change_probability_is_seen(monkeypatch):
    wrong = property(lambda fit: 1.05 * fit._sample.probability)
    monkeypatch.setattr(Segmentation, "change_probability", wrong)
    assert verdicts(enumeration.posterior) == [True, False, True, False]


def test_surrogates_that_forget_the_persistence_are_seen(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(stationarity, "rearranged", lambda data, *_: rng.permutation(data.codes))
    monkeypatch.setattr(Context, "size", lambda *_: 10)
    assert verdicts(illusions.persistence) == [False, True]


def test_a_five_percent_error_in_the_block_model_s_prior_is_seen(monkeypatch):
    right = block_length.edge_counts_length
    monkeypatch.setattr(block_length, "edge_counts_length", lambda graph: 1.05 * right(graph))
    assert blocks.total_probability(2, (2, 1), 1) < 0.95


def test_a_file_that_names_no_groups_gets_blocks():
    chances = [0.9 * np.eye(2), 0.9 - 0.9 * np.eye(2)]
    contacts = blocks.planted_contacts(np.arange(24) % 2, chances, np.random.default_rng(0))
    drawn, mixing = change_points.change_point_section(contacts, 0)[0].items[2:]
    assert drawn.table.block.value_counts().tolist() == [12, 12] and "blocks" in mixing.caption


def test_the_paper_s_figures_are_drawn_from_a_file(tmp_path, monkeypatch):
    school().to_csv(tmp_path / "school.csv")
    monkeypatch.setattr(Context, "size", lambda *_: 0)
    items = paper.figures(Context(np.random.default_rng(0), data=tmp_path / "school.csv"))
    names = {item.name for item in items if isinstance(item, Plot)}
    assert {f"segment-fig{number}" for number in range(1, 6)} <= names


def test_the_section_of_a_file_s_report(monkeypatch):
    section, values = change_points.change_point_section(school(), 0)
    assert (values["order"], values["change_times"]) == (0, [6000, 12000])
    assert "proven to be the best" in section.items[1].text
    monkeypatch.setattr(change_points, "MOST", 500)
    for contacts in (school(), school().between(0, 100)):
        section, values = change_points.change_point_section(contacts, 0)
        assert section.items[0].title == "Left out" and values["order"] is None
