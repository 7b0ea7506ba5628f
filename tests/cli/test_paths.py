"""No command writes over a file that it reads."""

import os
import sys
import typing
from importlib import import_module
from pathlib import Path

import pytest

from smoulder.cli.app import build

CONTACTS = "t,i,j\n" + "".join(f"{20 * t},{'abc'[t % 3]},{'de'[t % 2]}\n" for t in range(30))
FILES = {
    "mine.csv": CONTACTS,
    "graph.csv": "source,target\na,b\nb,c\n",
    "gaps.csv": "1\n2\n3\n5\n",
    "groups.csv": "node,group\na,x\nb,x\nc,y\nd,y\ne,y\n",
    "plan.csv": 'function = "solvers.p_max"\ngrid = {q=[0.5], y=[0.5], lam=[1]}',
}
DAR = "--p 1 --q 0.5 --y 0.5"
SIR = "--rule sir:beta=0.5,gamma=0.1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.symlink("mine.csv", "soft.csv")
    os.link("mine.csv", "hard.csv")
    os.symlink("mine.csv", "soft.png")
    yield
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "line",
    [
        "segment mine.csv --out mine.csv",
        "segment mine.csv --transitions ./mine.csv",
        "describe mine.csv --out soft.csv",
        "describe soft.csv --out mine.csv",
        "describe mine.csv --out hard.csv",
        "describe mine.csv --plot soft.png",
        "describe ~/mine.csv --out mine.csv",
        "describe mine.csv --out ~/mine.csv",
        "describe mine.csv --out absent/../mine.csv",
        "describe mine.csv --groups groups.csv --out groups.csv",
        "replay mine.csv --rule si:0.5 --by-node mine.csv",
        "replay mine.csv --rule sir:beta=0.5 --period empirical:gaps.csv --infections gaps.csv",
        f"outbreak {DAR} --lam 0.5 --graph graph.csv --infections graph.csv",
        f"epidemic {DAR} {SIR} --degrees graph.csv --simulate 2 --by-node graph.csv",
        "bursts --gaps Empirical:~/gaps.csv --events gaps.csv --duration 10",
        "bursts --gaps exponential:1 --degree graph.csv --events graph.csv --duration 10",
        "sweep plan.csv --out plan.csv",
    ],
)
def test_an_input_is_not_overwritten(cli, line):
    assert cli(line).refused("also an input")


def test_nor_is_a_file_that_arrives_on_stdin(cli, monkeypatch):
    with open("mine.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert cli("describe - --out mine.csv").refused("also an input")


def test_nor_is_a_file_in_the_folder_of_a_report(cli):
    Path("report").mkdir()
    Path("report/index.html").write_text("t,i,j\n1,a,b\n2,b,c\n")
    assert cli("analyze report/index.html --out report").refused("index.html", "also an input")
    assert Path("report/index.html").read_text() == "t,i,j\n1,a,b\n2,b,c\n"


def test_an_earlier_output_is_replaced_and_a_later_command_may_replace_an_input(cli):
    assert cli("describe mine.csv --out clean.csv").status == 0
    assert cli("describe clean.csv").status == 0
    assert cli("describe mine.csv --out clean.csv").status == 0


def test_two_outputs_cannot_share_a_name(cli):
    line = "segment mine.csv --out a.csv --transitions ./a.csv"
    assert cli(line).refused("--out and --transitions")


@pytest.mark.parametrize("flag", ["describe absent --out", "replay absent --rule si:1 --by-node"])
@pytest.mark.parametrize("name", ["c.xlsx", "c.csv.zst"])
def test_a_wrong_format_is_refused_before_the_input_is_even_read(cli, flag, name):
    assert cli(flag, name).refused(name, "End the name in .csv")


def test_every_option_that_takes_a_path_is_seen_by_the_check():
    seen = 0
    for name, command in build().commands.items():
        hints = typing.get_type_hints(import_module(f"smoulder.cli.commands.{name}").command)
        for parameter in command.params:
            if hints[parameter.name] in (Path, Path | None) and parameter.name != "file":
                assert parameter.metavar in ("FILE", "DIR"), (name, parameter.name)
                seen += 1
    assert seen > 20
