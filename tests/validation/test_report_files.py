"""A report never replaces its inputs, and is never a mixture of two reports."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import smoulder as sm
from smoulder._plots import panels, save_figure
from smoulder._rendering import font_note
from smoulder.validation import runner
from smoulder.validation.analysis import report
from smoulder.validation.page import Finding, Plot, Section, write_page
from smoulder.validation.report_folder import ReportFolder

CONTACTS = "t,i,j\n1,a,b\n2,b,c\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A folder of inputs with the names of a report's tables. Any work on them is an error."""
    monkeypatch.chdir(tmp_path)
    files = {"activity.csv": CONTACTS, "segment-orders.csv": CONTACTS, "mine.csv": CONTACTS}
    files |= {"groups.csv": "node,group\na,x\nb,x\nc,y\n", "gaps.csv": "1\n2\n3\n"}
    Path("study").mkdir()
    for name, text in files.items():
        Path("study", name).write_text(text)
    monkeypatch.setattr(sm.solvers, "measure", lambda *a, **k: pytest.fail("work was done"))
    monkeypatch.setattr(runner, "_run_topics", lambda *a: pytest.fail("work was done"))
    yield
    assert {file.name: file.read_text() for file in Path("study").iterdir()} == files


def analyze(contacts, **options):
    return sm.validation.analyze(contacts, "study", **options)


def analyze_open_file():
    with open("study/activity.csv") as file:
        analyze(file)


LOSSES = {
    "path": lambda: analyze("study/activity.csv"),
    "open file": analyze_open_file,
    "contacts": lambda: analyze(sm.read_contacts("study/activity.csv").between(1, 2)),
    "groups": lambda: analyze(sm.read_contacts("study/mine.csv", groups="study/groups.csv")),
    "to_csv": lambda: sm.read_contacts("study/mine.csv").to_csv("study/mine.csv"),
    "sweep": lambda: sm.sweep(
        "solvers.measure",
        {"lags": [1]},
        {"contacts": sm.read_contacts("study/mine.csv")},
        out="study/mine.csv",
    ),
    "period": lambda: analyze(
        "study/mine.csv", rule=sm.SIR(1, period=sm.Empirical.from_file("study/gaps.csv"))
    ),
    "validate": lambda: sm.validation.validate("study", data="study/segment-orders.csv"),
}


@pytest.mark.parametrize("loss", LOSSES)
def test_an_input_is_protected_before_any_work(study, loss):
    with pytest.raises(sm.InputError, match="also an input"):
        LOSSES[loss]()


def test_an_input_may_lie_beside_the_report_and_an_unlisted_name_is_safe_too(study):
    folder = ReportFolder("study", report.FILES, "study/mine.csv")
    tables = [Finding("", "", pd.DataFrame({"x": [1]}), name) for name in ("activity", "mine")]
    with pytest.raises(sm.InputError, match=r"mine\.csv"), folder.writing() as path:
        write_page(path, "", "", {}, [Section("", "", tables)])


INTERRUPTED = """
import os, signal, sys
from smoulder._io.files import write_text
from smoulder._io.replacing import replaced_together

handler, step = sys.argv[1:]
signal.signal(signal.SIGINT, getattr(signal, handler))
usual = getattr(os, step)
setattr(os, step, lambda *given: (usual(*given), os.kill(os.getpid(), signal.SIGINT)))
with replaced_together():
    for name in "abc":
        write_text(name, "new")
"""


@pytest.mark.parametrize("handler", ["SIG_DFL", "default_int_handler"])
@pytest.mark.parametrize(("step", "left"), [("fsync", "old"), ("replace", "new")])
def test_ctrl_c_leaves_all_the_old_files_or_all_the_new(tmp_path, handler, step, left):
    for name in "abc":
        (tmp_path / name).write_text("old")
    line = [sys.executable, "-c", INTERRUPTED, handler, step]
    assert subprocess.run(line, cwd=tmp_path, capture_output=True).returncode == -signal.SIGINT
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == dict.fromkeys(
        "abc", left
    )


@pytest.mark.slow
def test_pages_can_be_written_on_several_threads(tmp_path):
    def write(number):
        figure, (ax,) = panels(width=2, height=2)
        for k in range(8):
            ax.text(0.5, k / 8, rf"$\frac{{x^{number}}}{{{k}}}$")
        plot = Plot("p", "", "", figure, pd.DataFrame({"x": [1]}))
        return write_page(tmp_path / str(number), "", "", {}, [Section("", "", [plot])])

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(3) as pool:
            assert all(page.exists() for page in pool.map(write, range(3)))
    finally:
        sys.setswitchinterval(interval)


def test_labels_that_the_font_lacks_get_one_note_with_the_remedy(tmp_path):
    def bars(*labels):
        figure, (ax,) = panels()
        ax.barh(labels, range(len(labels)))
        return figure

    with matplotlib.rc_context({"font.family": "DejaVu Sans"}):
        assert font_note(bars("Zoë", "Ωμέγα", "Жанна")) is None
        with pytest.warns(UserWarning, match="看 護 師.*font.family") as warned:
            save_figure(bars("看護師", "doctor"), tmp_path / "p.png")
    assert len(warned) == 1
    with matplotlib.rc_context({"font.family": "cmss10"}):
        assert font_note(bars("Жанна")).code == "labels-not-in-font"
    with matplotlib.rc_context({"font.family": ["cmss10", "DejaVu Sans"]}):
        assert font_note(bars("Жанна")) is None
