import subprocess
import sys

import pytest


def test_describe(cli, tmp_path):
    (tmp_path / "f").write_text("a b 20\nb a 20\nc c 30\nb c 40.5\n")
    told = cli(
        "describe --json --plot", tmp_path / "p.png", "--out", tmp_path / "o.csv", tmp_path / "f"
    ).json
    keys = ("nodes", "pairs", "contacts", "start", "end", "self_loops", "repeats")
    assert [told[key] for key in keys] == [3, 2, 2, 20, 40.5, 1, 1]
    assert "time = column 3" in cli("describe", tmp_path / "f").out
    assert cli("describe --json", tmp_path / "o.csv").json["end"] == 40.5
    assert cli("describe --columns t,i", tmp_path / "f").refused("--columns")
    assert cli("describe", tmp_path / "absent").refused("No such file")


@pytest.mark.slow
def test_describe_reads_stdin_and_needs_no_compiler():
    code = (
        "import sys; from smoulder.cli.app import run; run(['describe', '-']); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], input=b"10 a b\n", capture_output=True)
    words = done.stdout.decode().split()
    assert "pairs" in words and not {"numba", "scipy", "matplotlib"} & set(words)


def test_reading_flags(cli, tmp_path):
    (tmp_path / "f").write_text("t,i,j,duration\n0,1,2,50\n20,2,NA,10\n40,2,3,0\n")
    (tmp_path / "roles").write_text("1 nurse\n2 patient\n3 nurse\n")
    assert cli("describe", tmp_path / "f").refused("'NA'", "--skip-incomplete")
    assert "--every" in cli("describe --json --skip-incomplete", tmp_path / "f").json["note"]
    line = "describe --json --skip-incomplete --every 20 --unit min --groups"
    told = cli(line, tmp_path / "roles", tmp_path / "f").json
    assert [told[key] for key in ("contacts", "rows", "skipped", "time_unit")] == [4, 3, 1, "min"]
    assert told["groups"] == {"nurse": 2, "patient": 1}


def test_a_sweep_that_lacks_only_p_says_so(cli, tmp_path):
    plan = (
        'function = "solvers.passage_time"\n[fixed]\nlam = 0.5\nq = 0.5\n[grid]\ny = [0.1, 0.2]\n'
    )
    (tmp_path / "plan.toml").write_text(plan)
    assert cli("sweep", tmp_path / "plan.toml", "--out", tmp_path / "o.csv").refused("p is missing")


def test_describe_keeps_to_the_observed_intervals(cli, tmp_path):
    (tmp_path / "f").write_text("t,i,j\n1,a,b\n9,b,c\n12,a,c\n33,a,b\n")
    told = cli("describe --json --unit h --observed 8,16 --observed 32,56", tmp_path / "f").json
    assert (told["contacts"], told["observed"], told["length"]) == (
        3,
        [[8, 16], [32, 56]],
        "2 days",
    )
    assert "outside-observed" in [note["code"] for note in told["notes"]]


def test_describe_keeps_direction_and_segment_says_that_it_does_not(cli, tmp_path):
    (file := tmp_path / "f").write_text("t,i,j\n1,b,a\n1,a,b\n2,c,b\n")
    told = cli("describe --json --directed --out", tmp_path / "o.csv", file).json
    assert (told["directed"], told["pairs"], told["contacts"]) == (True, 3, 3)
    rows = (tmp_path / "o.csv").read_text().splitlines()[1:]
    assert [row[:5] for row in rows] == ["1,b,a", "1,a,b", "2,c,b"]
    assert cli("describe --json", file).json["pairs"] == 2
    told = cli("segment --json --directed --max-order 0 --shuffles 0", file).json
    assert told["contacts"] == 2 and "direction-unused" in [note["code"] for note in told["notes"]]
