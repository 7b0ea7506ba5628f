import pandas as pd
import pytest


@pytest.fixture
def file(tmp_path):
    pairs = ["a b", "c d"] * 30 + ["a c", "b d"] * 20
    (tmp_path / "f.dat").write_text("".join(f"{20 * k} {pair}\n" for k, pair in enumerate(pairs)))
    return tmp_path / "f.dat"


@pytest.mark.parametrize("method", ["auto", "mcmc"])
def test_json(cli, file, method):
    told = cli(f"segment --json --max-order 0 --seed 1 --method {method}", file).json
    assert (told["order"], told["change_points"], told["change_times"]) == (0, [60], [1200])
    assert told["log_odds"] > 0 and told["proven"] == (method == "auto")
    assert {"order", "log_stationary", "log_joint", "change_points"} <= told["orders"][0].keys()


def test_table_plot_and_files(cli, file, tmp_path):
    picture, segments, steps = (tmp_path / name for name in ("p.png", "s.csv", "t.csv"))
    flags = "--plot", picture, "--out", segments, "--transitions", steps
    assert "1200" in cli("segment --max-order 0 --method mcmc", file, *flags).out
    assert pd.read_csv(segments).start.tolist() == [0, 1200] and len(pd.read_csv(steps)) == 4
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_doubt_about_persistence_comes_first(cli, file):
    """Nothing tells one lasting switch to other pairs from a chain that seldom switches."""
    assert "persistence alone" in cli("segment --max-order 0 --seed 1", file).out.splitlines()[0]
    assert cli("segment --max-order 0 --seed 1 --json", file).json["stationary_p"] > 0.05
    assert cli("segment --surrogates 0 --json", file).json["stationary_p"] is None


@pytest.mark.slow
def test_blocks(cli, tmp_path):
    pairs = [(i, j) for i in range(12) for j in range(i) if i // 6 == j // 6] * 3
    rows = (f"{t} n{i} n{j} {'AB'[i // 6]} {'AB'[j // 6]}\n" for t, (i, j) in enumerate(pairs))
    (file := tmp_path / "rooms.dat").write_text("".join(rows))
    told = cli("segment --blocks --json --max-order 0", file).json
    assert [told["blocks"][f"n{k}"] == told["blocks"]["n0"] for k in (5, 6)] == [True, False]
    assert told["description_length"] > 0 and sum(row["contacts"] for row in told["mixing"]) == 90
    assert "6 of A" in cli("segment --blocks --plot", tmp_path / "p.png", file).out
    assert "blocks" not in cli("segment --json", file).json


def test_bad_flags(cli, file):
    assert cli("segment --method exakt", file).refused("exact")
    assert cli("segment --max-order -1", file).refused("at least 0")
