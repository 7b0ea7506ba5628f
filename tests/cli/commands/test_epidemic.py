import pandas as pd
import pytest

GAPS = "--gaps gamma:mean=1,sd=2"


@pytest.mark.slow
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


def test_a_course_is_solved_at_the_top_and_simulated_below(cli, tmp_path):
    line = f"epidemic {GAPS} --rule sir:beta=0.1,gamma=0.4 --graph complete:30 --initial 0.1"
    solved = cli(f"{line} --json --plot", tmp_path / "e.png").json
    both = cli(f"{line} --simulate 50 --seed 1 --json").json
    assert both["curve"] == solved["curve"] and max(solved["curve"]) == pytest.approx(
        solved["peak"], rel=1e-3
    )
    assert both["simulated"]["curve"][0] == 0.1 and "curve_stderr" not in both
    assert both["simulated"]["peak"]["mean"] == max(both["simulated"]["curve"])


def test_weights_are_solved_without_a_simulation(cli, tmp_path):
    (graph := tmp_path / "g.txt").write_text("a b 2\nb c 2\nc a 2\nc d 0\n")
    line = "epidemic --gaps exponential:mean=1 --rule sir:beta=0.5,gamma=1 --weight weight --json"
    answer = cli(line, "--graph", graph, "--by-node", tmp_path / "n.csv").json
    assert answer["R0"] == pytest.approx(0.5) and "times" not in answer
    assert pd.read_csv(tmp_path / "n.csv").degree.tolist() == [2, 2, 2, 0]


def test_whole_outbreaks_are_solved_on_request(cli):
    line = f"outbreak {GAPS} --lam 0.5 --degrees regular:4 --nodes"
    answer = cli(f"{line} 100000 --solve --json").json
    assert answer["t_half"] == pytest.approx(16.992, rel=1e-3) and answer["error"] < 1e-3
    assert cli(f"{line} 50 --runs 8 --json").json["runs"] == 8
    assert cli(f"{line} 50 --solve --source 1").refused("--source", "--solve")
    assert cli("pmax --q 0.95 --y 0.002 --lam 0.5 --nodes 1000 --solve --json").json["p_max"] == 3
    assert 0.85 < cli("phase --y 0.006 --lam 0.5 --nodes 1000 --solve --json").json["q"][0] < 0.95
    assert cli("phase --lam 0.5 --nodes 1000").refused("--solve")


@pytest.mark.slow
def test_notes_say_what_was_simulated(cli, tmp_path):
    def codes(*line):
        return {note["code"] for note in cli(*line).json["notes"]}

    (graph := tmp_path / "g.txt").write_text("a b 2\nb c 2\nc a 2\nc d 1\nd a 1\n")
    line = f"epidemic {GAPS} --rule sir:beta=0.9,gamma=0.1 --simulate 9 --seed 1 --json"
    found = codes(f"{line} --degrees regular:9 --nodes 200 --initial 0.01")
    assert found >= {"few-initial-cases", "single-source-values", "initial-share-values"}
    found = codes(f"{line} --weight weight --graph", graph, "--by-node", tmp_path / "n.csv")
    assert found >= {"cycles-dominate", "simulated-files"}
    note = cli(f"{line} --weight weight --initial 0.5 --graph", graph).json["note"]
    assert "simulated only" in note and "leave one out" not in note


def test_a_missing_boundary_names_its_density(cli):
    answer = cli("phase --y 0.3 --y 1 --lam 0.5 --nodes 1000 --solve --json").json
    assert answer["error"] is None and "y = 0.3. " in answer["note"] and "y = 1. " in answer["note"]
