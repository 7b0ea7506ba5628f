import pandas as pd
import pytest

GAPS = "--gaps gamma:mean=1,sd=2"


def test_solved_beside_simulated(cli, tmp_path):
    line = (
        f"epidemic {GAPS} --rule sir:beta=0.3,gamma=0.4 --degrees regular:5 --simulate 100 --nodes "
        "2000"
    )
    answer = cli(f"{line} --seed 1 --json --plot", tmp_path / "e.png").json
    assert answer["final_size"] == pytest.approx(0.73080427) and (tmp_path / "e.png").exists()
    assert answer["simulated"]["final_size"]["mean"] == pytest.approx(0.73, abs=0.02)
    assert "simulated R0" in cli(line).out


def test_periods_and_what_does_not_exist(cli):
    line = "epidemic --p 1 --q 0 --y 0.1 --rule sir:beta=0.5 --period 2 --latent gamma:mean=2,sd=1"
    answer = cli(f"{line} --degrees regular:3 --json").json
    assert answer["transmissibility"] == pytest.approx(1 - 0.95**2)
    assert (answer["threshold"], answer["growth_rate"]) == (
        None,
        None,
    ) and "no threshold" in answer["note"]


def test_a_weighted_graph_with_an_immune_node(cli, tmp_path):
    (graph := tmp_path / "g.txt").write_text("a b 0\na c 1e9\na d 1e9\n")
    line = (
        f"epidemic {GAPS} --rule sir:beta=1 --period 1 --weight weight --source a --immune d "
        "--simulate 9"
    )
    outcome = cli(line, "--degrees", graph, "--by-node", tmp_path / "n.csv")
    assert "simulated R0" in outcome.out and "ignored" not in outcome.out
    assert pd.read_csv(tmp_path / "n.csv").chance.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--rule sis:beta=0.3,gamma=0.4", ["contacts", "replay"]),
        ("--rule sir:beta=0.3", ["--period"]),
        ("--rule sir:beta=0.3,gamma=1 --nodes 9", ["--nodes", "--simulate"]),
    ],
)
def test_bad_input(cli, flags, words):
    assert cli(f"epidemic {GAPS} --degrees regular:4 {flags}").refused(*words)
