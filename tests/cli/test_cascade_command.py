import pytest

MODEL = "cascade --gaps gamma:mean=3,sd=4 --window 2 --rule absolute:2"
CASCADE = f"{MODEL} --noise 0.002 --degrees regular:4"


@pytest.mark.slow
def test_solved_and_simulated(cli, tmp_path):
    line = f"{CASCADE} --states 3 --tail plain --simulate 4 --nodes 5000 --seed 1 --json --plot"
    found = cli(line, tmp_path / "a.png").json
    assert found["t_c"] == pytest.approx(19.9296, rel=1e-5) and found["error"] < 0.01
    assert found["simulated"]["t_c"]["mean"] == pytest.approx(found["t_c"], rel=0.25)
    assert (tmp_path / "a.png").stat().st_size


def test_simulation_alone_on_a_graph_file(cli, tmp_path):
    (tmp_path / "ring.txt").write_text("".join(f"n{i} n{(i + 1) % 30}\n" for i in range(30)))
    found = cli(f"{MODEL} --noise 0.1 --method lazy --json --degrees", tmp_path / "ring.txt").json
    assert (found["nodes"], found["error"]) == (30, None)
    assert found["t_c"] == found["simulated"]["t_c"]["mean"]


def test_no_noise_and_no_sources(cli):
    found = cli(f"{MODEL} --degrees regular:4 --json").json
    assert found["t_c"] is None and "never reached" in found["note"]


def test_refusals(cli):
    broad = "cascade --gaps gamma:mean=1,sd=2 --window 1 --rule relative:0.15 --noise 2e-4"
    assert cli(f"{broad} --degrees regular:30").refused("equations", "--states 2", "--method lazy")
    assert cli(f"{CASCADE} --method lazy --nodes 4").refused("No graph")
    assert cli(CASCADE.replace("absolute:2", "si:0.1")).refused("si-rate")


@pytest.mark.slow
def test_matched_edges_with_correlated_gaps(cli):
    line = f"{CASCADE} --edges matched --memory 0.4 --simulate 8 --nodes 20000 --seed 1 --json"
    found = cli(line).json
    true = found["simulated"]["t_c"]
    assert found["edges"] == "matched" and found["error"] < 0.015
    assert abs(found["t_c"] - true["mean"]) < 2 * found["error"] * found["t_c"] + 4 * true["stderr"]


def test_what_belongs_to_one_kind_of_edge_is_refused_with_the_other(cli):
    assert cli(f"{CASCADE} --memory 0.4").refused("--memory 0.4", "--edges matched")
    assert cli(f"{CASCADE} --edges matched --states 3").refused("--states 3", "walk")
    assert cli(f"{CASCADE} --edges matched --tail mean").refused("--tail mean", "walk")
    assert cli(f"{CASCADE} --edges match").refused("matched")


@pytest.mark.slow
def test_matched_edges_refuse_gaps_on_a_coarse_clock(cli, tmp_path):
    (tmp_path / "gaps.csv").write_text(",gap\n0,20\n1,20\n2,40\n3,20\n4,20\n")
    line = "cascade --window 5 --rule absolute:2 --noise 1.5e-4 --rate 0.25 --degrees regular:4"
    outcome = cli(f"{line} --edges matched --gaps", f"empirical:{tmp_path / 'gaps.csv'}")
    assert outcome.refused("clock", "--method lazy")
