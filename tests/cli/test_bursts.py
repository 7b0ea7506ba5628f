import numpy as np
import pytest

PAPER = "bursts --gaps powerlaw:alpha=1.5,min=1,cutoff=1000"


@pytest.mark.slow
def test_solved_beside_simulated(cli, tmp_path):
    line = f"{PAPER} --memory 0.2 --steps 2 --degree 4 --simulate 2000 --seed 1 --json --plot"
    answer = cli(line, tmp_path / "both.png").json
    assert answer["mean"] == pytest.approx(385.817653)
    assert answer["growth_rate"] == pytest.approx(0.01005, abs=1e-5)
    for key in "mean", "growth_rate", "relative_growth_rate", "shortest_mean":
        found = answer["simulated"][key]
        assert abs(found["mean"] - answer[key]) < 4.5 * found["stderr"]
    assert (tmp_path / "both.png").stat().st_size > 10_000


def test_a_sample_a_degree_law_and_exported_events(cli, tmp_path):
    (tmp_path / "gaps.csv").write_text("gap\n1\n3\n")
    line = "bursts --prob 0.5 --degree poisson:mean=3 --duration 100 --json --gaps"
    answer = cli(line, f"empirical:{tmp_path / 'gaps.csv'}", "--events", tmp_path / "t.csv").json
    assert answer["mean"] == 3.25 and answer["growth_rate"] > 0
    assert set(np.diff(np.loadtxt(tmp_path / "t.csv", skiprows=1)).round(9)) == {1, 3}


@pytest.mark.slow
def test_missing_answers_are_null_with_a_reason(cli, tmp_path):
    heavy = cli("bursts --gaps powerlaw:alpha=2.5 --steps 2 --degree 4 --json").json
    assert heavy["mean"] is None and "variance" in heavy["note"] and heavy["growth_rate"] > 0
    line = f"{PAPER} --degree 2 --simulate 100 --json --plot"
    chain = cli(line, tmp_path / "chain.png").json
    assert chain["growth_rate"] is None and "degree of 3" in chain["note"]


def test_the_mean_outlives_an_sd_that_is_past_the_limit(cli):
    answer = cli("bursts --gaps exponential:mean=1 --memory 0.9999 --steps 2 --json").json
    assert answer["mean"] == pytest.approx(2.9999) and "sd is left out" in answer["note"]


def test_swapping_is_simulated_where_it_cannot_be_solved(cli):
    line = f"{PAPER} --memory 0.1 --generator swap --prob 0.1 --simulate 100 --json"
    answer = cli(line).json
    assert answer["mean"] is None and "joint law" in answer["note"]
    assert answer["simulated"]["mean"]["mean"] > 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bursts --gaps gama:mean=1,sd=2", ["gamma", "powerlaw"]),
        ("bursts --gaps gamma:mean=1,std=2", ["std", "mean, sd"]),
        (f"{PAPER} --memory -0.2", ["-0.05", "and 1"]),
        (f"{PAPER} --memory 0.1 --generator swap --prob 0.1", ["joint law", "--simulate"]),
        (f"{PAPER} --steps 2 --prob 0.1", ["one of them"]),
        (f"{PAPER} --events t.csv", ["--duration"]),
    ],
)
def test_bad_input(cli, line, words):
    assert cli(line).refused(*words)
