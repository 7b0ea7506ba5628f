import pandas as pd
import pytest


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "ward.csv"
    rows = [("08:00", "007", "=b"), ("08:10", "=b", "c"), ("08:10", "c", "d"), ("09:00", "e", "f")]
    path.write_text("time,i,j\n" + "".join(f"2024-05-31 {t},{a},{b}\n" for t, a, b in rows))
    return path


def test_replay_gives_the_fixed_keys(cli, file):
    found = cli("replay --rule si:1 --source 007 --runs 3 --json", file).json
    assert (found["mean_size"], found["stderr"], found["curve"][-1]) == (3, 0, 0.5)
    assert found["sizes"] == [{"size": 3, "probability": 1}]
    assert cli("replay --rule si:1 --source 007 --clock token --json", file).json["mean_size"] == 4


def test_replay_takes_dates_and_writes_its_files(cli, file, tmp_path):
    line = "replay --rule sir:beta=1,gamma=0 --source =b --start 2024-05-31T08:05"
    done = cli(line, file, "--infections", tmp_path / "who.csv", "--plot", tmp_path / "x.png")
    assert done.status == 0
    assert "share infected" in done.out
    assert pd.read_csv(tmp_path / "who.csv").query("time < inf").node.tolist() == ["'=b", "c"]
    assert (tmp_path / "x.png").stat().st_size


def test_a_windowed_replay_that_never_reaches_its_cutoff(cli, file):
    found = cli("replay --rule absolute:5 --window 60 --shuffle links --runs 4 --json", file).json
    assert (found["t_c"], found["rho_f"]) == (None, None)
    assert "never" in found["note"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rule relative:0.15", "window"),
        ("--rule si:1 --window 5", "contact by contact"),
        ("--rule si:1 --shuffle gap", "'gaps'"),
        ("--rule si:1 --merge often", "auto or none"),
        ("--rule si:1 --observed 5", "START,END"),
        ("--rule si:1 --start 2024-13-01", "not a time"),
    ],
)
def test_replay_refuses_bad_flags(cli, file, flags, words):
    assert cli(f"replay {flags}", file).refused(words)


@pytest.mark.slow
def test_analyze_a_tiny_file(cli, file, tmp_path):
    line = "analyze --json --observed 2024-05-31T07:00,2024-05-31T08:30 --out"
    found = cli(line, tmp_path / "out", file).json
    assert (found["contacts"], found["gaps"], found["burstiness"]) == (3, None, None)
    assert found["report"] == str(tmp_path / "out" / "index.html")
    assert "Contacts in ward.csv" in (tmp_path / "out" / "index.html").read_text("utf-8")
    assert cli("analyze --out", file, file).refused("not a folder")
