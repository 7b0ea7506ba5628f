"""Flags that write a file or change the input, refusals of flags, and the progress bar."""

import io
import json
import sys

import pandas as pd
import pytest

from smoulder._runtime.progress import progress
from smoulder.cli.output import showing_progress

DAR = "--p 1 --q 0.5 --y 0.2"
SIR = "--gaps exponential:1 --rule sir:beta=0.5,gamma=0.5"


def answer(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"outbreak {DAR} --nodes 5", "Missing --lam"),
        (f"outbreak {DAR} --lam 1 --degrees regular:3 --nodes 8 --source 0", "has none"),
        (f"epidemic {SIR} --degrees regular:3 --simulate 5 --source 0", "give a graph file"),
        (f"passage {DAR} --lam 1 --no-solve", "leaves nothing to do"),
        ("formula --p 2", "Name a formula"),
        ("phase --lam 0.5 --nodes 9 --solve --graph triangle", "stands for a complete graph"),
        ("pmax --q 0.5 --y 0.2 --lam 1 --nodes 9 --graph triangle", "stands for a complete graph"),
        ("pmax --q 0.5 --y 0.2 --lam 1 --runs 5", "--runs goes with --nodes"),
        ("pmax --q 0.5 --y 0.2 --lam 1 --nodes 9 --solve --runs 5", "goes with a simulation"),
        ("bursts --gaps gamma:1,2,3", "too many values"),
        ("bursts --gaps gamma:1,mean=2", "mean is given twice"),
        ("bursts --gaps gamma:mean=one,sd=2", "is not a number"),
        ("epidemic --gaps exponential:1 --rule seir:0.1 --degrees regular:3", "with --latent"),
        ("epidemic --gaps exponential:1 --rule si:0.1 --period 2 --degrees regular:3", "only with"),
        ("epidemic --gaps exponential:1 --rule sir --period 2 --degrees regular:3", "needs beta"),
    ],
)
def test_refusals(cli, line, words):
    outcome = cli(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize(
    "line",
    [
        f"outbreak {DAR} --lam 1 --nodes 4 --by-node",
        f"epidemic {SIR} --degrees complete:4 --simulate 5 --infections",
        "bursts --gaps exponential:1 --duration 5 --events",
        "formula mean-degree --out",
    ],
)
def test_an_output_that_cannot_be_written_is_refused(cli, tmp_path, line):
    (tmp_path / "file").touch()
    outcome = cli(line, tmp_path / "file" / "below.csv")
    assert outcome.status == 2
    assert "is not a writable folder" in outcome.err


def test_outbreak_writes_a_row_for_each_node(cli, tmp_path):
    line = "outbreak --p 1 --q 0 --y 1 --lam 1 --graph chain:3 --source 0 --runs 3 --by-node"
    assert cli(line, tmp_path / "nodes.csv").status == 0
    table = pd.read_csv(tmp_path / "nodes.csv")
    assert table.node.tolist() == table.mean_time.tolist() == [0, 1, 2, 3]


def test_replay_merges_a_sensor_s_repeats(cli, tmp_path):
    """Merged, b's contact with c has begun, and so is over, before a infects b."""
    (file := tmp_path / "c.csv").write_text("t,i,j\n0,b,c\n10,a,b\n20,b,c\n")
    line = "replay --rule si:1 --source a --start 0 --runs 2 --json"
    plain, merged = (answer(cli(line, file, "--merge", merge)) for merge in ("none", "20"))
    assert (plain["mean_size"], merged["mean_size"], merged["merge"]) == (3, 2, 20)


def test_compare_writes_a_row_for_each_scenario(cli, tmp_path):
    (file := tmp_path / "c.csv").write_text("t,i,j\n0,a,b\n10,b,c\n20,a,c\n")
    line = "compare --rule si:1 --measure reduce:by=1 --duration 100 --runs 20 --out"
    assert cli(line, tmp_path / "out.csv", file).status == 0
    assert pd.read_csv(tmp_path / "out.csv").mean_size.tolist() == [3, 1]


def test_describe_gives_dates(cli, tmp_path):
    (file := tmp_path / "c.csv").write_text("t,i,j\n2024-05-01 08:00,a,b\n2024-05-03 08:00,b,c\n")
    found = answer(cli("describe --json", file))
    assert (found["start_date"], found["length"]) == ("2024-05-01 08:00:00", "2 days")


def test_a_formula_between_named_nodes(cli):
    line = "formula passage --graph chain:3 --source 0 --target 2 --subs q=0,y=1/2,lam=1/2 --json"
    assert answer(cli(line))["value"] == 2 / (0.5 * 0.5)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_progress_is_drawn_on_a_terminal_and_the_cursor_stays(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with showing_progress(), progress("Counting", 4) as advance:
        advance(2)
    drawn = terminal.getvalue()
    assert "Counting" in drawn
    assert drawn.rfind("\x1b[?25h") > drawn.rfind("\x1b[?25l")


def test_a_start_is_placed_in_the_working_week(cli, tmp_path):
    """Only on the second recorded day does a meet b, an hour after this start."""
    hours = [(9, "c,d"), (15, "c,d"), (33, "c,d"), (35, "a,b"), (39, "c,d"), (57, "c,d")]
    (file := tmp_path / "c.csv").write_text("t,i,j\n" + "".join(f"{t},{p}\n" for t, p in hours))
    line = "replay --unit h --calendar weekdays --rule si:1 --source a --duration 2 --runs 2 --json"
    sizes = [answer(cli(line, file, "--start", start))["mean_size"] for start in (10, 34)]
    assert sizes == [1, 2]
