import dataclasses
import json
import re

import matplotlib
import pandas as pd
import pytest

from smoulder import solvers
from smoulder._plots import panels
from smoulder.solvers.dar.link.law import LinkLaw
from smoulder.validation.claims import Claim
from smoulder.validation.page import Finding, Plot, Section, write_page
from smoulder.validation.topics import dar


@pytest.fixture
def validate(cli, tmp_path, monkeypatch):
    """Run the command on some of the DAR topic's steps."""

    def run(*steps):
        monkeypatch.setattr(dar, "TOPIC", dataclasses.replace(dar.TOPIC, steps=steps))
        outcome = cli("validate --only dar --seed 3 --json --out", tmp_path)
        return outcome.status, json.loads(outcome.out)

    return run


@pytest.mark.slow
def test_the_report_is_one_page_with_its_files(validate, tmp_path):
    status, answer = validate(dar.link.whole_law, dar.process.autocorrelation)
    assert (status, answer["failed"], answer["passed"]) == (0, 0, len(answer["checks"]))
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "PASS: all 4 checks" in page and "numba" in page and "<dd>3</dd>" in page
    (claim,) = answer["claims"]
    assert claim["where"] in page and "caveat" in claim and "preprints" in page
    outside = set(re.findall(r'(?:src|href)="(?!data:|#)([^"]*)"', page))
    assert outside == {"dar-fig4.pdf", "dar-fig4.csv"}
    assert {file.name for file in tmp_path.iterdir()} == outside | {"index.html", "results.json"}
    assert json.loads((tmp_path / "results.json").read_text())["checks"][0]["table"]


def wrong_by_five_percent(original, field):
    def solver(*arguments, **options):
        answer = original(*arguments, **options)
        return dataclasses.replace(answer, **{field: 1.05 * getattr(answer, field)})

    return solver


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "field", "step"),
    [
        ("passage_time", "mean", dar.link.whole_law),
        ("passage_time", "mean", dar.graphs.small_graphs),
        ("phase_boundary", "q", dar.graphs.phase_diagram),
    ],
)
def test_a_five_percent_error_turns_the_report_red(
    validate, tmp_path, monkeypatch, solver, field, step
):
    monkeypatch.setattr(solvers, solver, wrong_by_five_percent(getattr(solvers, solver), field))
    status, answer = validate(step)
    assert status == 1 and answer["failed"] >= 1
    assert 'class="headline fail"' in (tmp_path / "index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_wrong_law_with_the_right_mean_is_caught(validate, monkeypatch):
    original = LinkLaw.at
    monkeypatch.setattr(LinkLaw, "at", lambda self, t: original(self, t) ** 1.05)
    status, answer = validate(dar.link.whole_law)
    assert status == 1 and [check["passed"] for check in answer["checks"]] == [False, False, True]


def test_text_is_escaped(tmp_path):
    text = "<script>alert(1)</script>"
    items = [Finding(text, text), Claim(text, text, True, text, None, text, f"But {text}")]
    page = write_page(tmp_path, text, text, {text: text}, [Section(text, text, items)])
    html = page.read_text(encoding="utf-8")
    assert "<script>" not in html and "reproduced</span>But &lt;script" in html


def test_an_unknown_topic_is_answered_with_the_valid_ones(cli):
    assert cli("validate --only burst").refused("Did you mean 'bursts'")


@pytest.mark.slow
def test_a_page_is_drawn_whatever_layout_the_user_has_set(tmp_path):
    with matplotlib.rc_context({"figure.autolayout": True}):
        figure, (ax,) = panels()
        figure.colorbar(ax.imshow([[0, 1]]))
        plot = Plot("map", "A map", "", figure, pd.DataFrame())
        write_page(tmp_path, "Title", "", {}, [Section("Maps", "", [plot])])
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
