import math

import pytest
import sympy

LINK = "--p 2 --q 0.9 --y 0.1 --lam 0.5"


def test_passage_solves_simulates_and_plots(cli, tmp_path):
    line = f"passage {LINK} --graph triangle --simulate 20000 --seed 1 --json --plot"
    answer = cli(line, tmp_path / "law.png").json
    assert answer["mean"] == pytest.approx(79.695057634, rel=1e-9)
    for key, estimate in answer["simulated"].items():
        assert abs(estimate["mean"] - answer[key]) < 4.5 * estimate["stderr"]
    assert (tmp_path / "law.png").read_bytes().startswith(b"\x89PNG")
    assert "79.69505763" in cli(f"passage {LINK} --graph triangle").out


def test_a_graph_file_with_text_labels(cli, tmp_path):
    path = tmp_path / "graph.csv"
    path.write_text("source,target\nAnn,007\n007,[b]\n[b],Ann\nDee,Dee\n")
    line = f"passage {LINK} --json --source Ann --graph"
    assert cli(line, path, "--target", "007").json["mean"] == pytest.approx(79.695057634)
    lost = cli(line, path, "--target", "Dee").json
    assert lost["mean"] is None and "No path" in lost["note"]
    assert cli(line, path, "--target", "7").refused("Unknown node '7'")
    assert cli(line, path).refused("source and the target")


def test_past_the_limit_the_named_simulation_works(cli):
    line = f"passage {LINK} --graph complete:20"
    assert cli(line).refused("--simulate RUNS --no-solve")
    assert cli(line + " --simulate 100 --no-solve --json").json["simulated"]["mean"]["mean"] > 1


def test_pmax(cli):
    answer = cli("pmax --q 0.95 --y 0.07 --prob 0.5 --json").json
    assert (answer["p_max"], answer["means"][0]) == (6, pytest.approx(281))
    rising = cli("pmax --q 0.95 --y 0.01 --lam 0.5 --max-p 5 --json").json
    assert rising["p_max"] is None and "still rising" in rising["note"]
    line = "pmax --q 0.85 --y 0.002 --lam 0.5 --nodes 1000 --runs 10000 --seed 1 --json"
    assert cli(line).json["p_max"] == 2


@pytest.mark.slow
def test_pmax_gives_skipped_lengths_as_null_and_prints_none_of_them(cli, tmp_path):
    line = "pmax --q 0.95 --y 0.001 --lam 0.5"
    answer = cli(line, "--json", "--plot", tmp_path / "peak.png").json
    assert (answer["p_max"], answer["means"][29]) == (40, None)
    assert answer["means"][39] == pytest.approx(26244.452, rel=1e-7)
    printed = cli(line).out
    assert "26244.45" in printed and "undefined" not in printed


def test_phase_has_null_where_there_is_no_boundary(cli):
    answer = cli("phase --lam 0.5 --y 0.5 --y 1 --json").json
    assert (answer["y"], answer["q"]) == ([0.5, 1], [pytest.approx(0.58578644), None])


def test_outbreak(cli, tmp_path):
    line = f"outbreak {LINK} --nodes 50 --runs 200 --seed 1 --json"
    answer = cli(line).json
    assert answer == cli(line).json
    assert answer["reached"] == 50 and answer["t_half"] < answer["mean"]
    assert (answer["curve"][0], answer["curve"][-1]) == (0.02, 1)
    cli(line, "--source", 3, "--infections", tmp_path / "tree.csv")
    assert (tmp_path / "tree.csv").read_text().splitlines()[:2] == ["node,time,infector", "3,0.0,"]


def test_formula(cli, tmp_path):
    assert "passage" in cli("formula --json").json["formulas"]
    answer = cli("formula passage --p 2 --json --out", tmp_path / "mean.tex").json
    value = sympy.sympify(answer["sympy"]).subs({"q": 0.95, "y": 0.01, "lam": 0.5})
    assert float(value) == pytest.approx(2373.35527)
    assert r"\lambda" in answer["latex"] and answer["latex"] in (tmp_path / "mean.tex").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("passage --p 2 --q 1.5 --y 0.1 --lam 0.5", "--q 1.5"),
        ("passage --p 2 --q 0.5 --y nan --lam 0.5", "--y nan"),
        ("passage --p 0 --q 0.5 --y 0.1 --lam 0.5", "--p 0"),
        ("passage --p 60 --q 0.5 --y 0.1 --lam 0.5 --method reduction", "--method tensor-train"),
        ("passage --p 60 --q 0.5 --y 0.1 --lam 0.5 --weights exponential:9", "limit of p = 20"),
        ("passage --p 9000 --q 0.999 --y 0.2 --lam 0.01", "--simulate RUNS --no-solve"),
        ("pmax --q 0.99999 --y 1e-8 --lam 1e-5", "--simulate RUNS --no-solve"),
        ("passage --p two --q 0.5 --y 0.1 --lam 0.5", "'two'"),
        ("passage --p 2 --q 0.5 --y 0.1", "--lam"),
        (f"passage {LINK} --graph nowhere.txt", "no such file"),
        (f"passage {LINK} --simulate 0", "--simulate 0"),
        (f"passage {LINK} --simulate 10 --seed -1", "seed"),
        (f"passage {LINK} --plot law.doc", ".png"),
        (f"outbreak {LINK}", "--nodes"),
        (f"outbreak {LINK} --nodes 5 --gaps exponential:1", "one or the other"),
        ("formula passage --p 9", "limit for formulas"),
        ("formula passage --out mean.txt", ".tex"),
    ],
)
def test_bad_input_is_one_line(cli, line, words):
    assert cli(line).refused(words)


def test_a_formula_is_shortened_or_saved(cli, tmp_path):
    assert "too many to read" in (long := cli("formula passage --p 4").out) and len(long) < 400
    assert len(cli("formula passage --p 4 --json").json["sympy"]) > 5000
    short = cli("formula passage --subs q=1/2 --subs lam=0.1 --series y --order 0 --json").json
    assert short["sympy"] == "-1 + 11/y"
    assert cli("formula passage --subs q=0.95,y=0.03,lam=1/2 --json").json["value"] == 681


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--subs q", "as in q=1/2"),
        ("--subs q=half", "not a number"),
        ("--subs q=2", "between 0 and 1"),
        ("--subs z=1", "lam, q, y"),
        ("--subs q=1", "divides by zero"),
        ("--order 2", "go with --series"),
        ("--series y --order 99", "--order 99"),
    ],
)
def test_a_formula_refuses_bad_values(cli, flags, words):
    assert cli(f"formula passage {flags}").refused(words)


def test_the_mean_can_be_had_without_the_sd(cli):
    found = cli("passage --p 1 --q 0.95 --y 0.03 --lam 0.5 --no-sd --json").json
    assert found["mean"] == pytest.approx(681) and "sd" not in found


def test_the_symbol_p_is_not_blamed_on_the_flag(cli):
    assert cli("formula passage-certain --subs p=2.5").refused("symbol p = 2.5")


@pytest.mark.slow
def test_the_triangles_boundary_is_printed_as_a_root(cli):
    found = cli("formula phase --graph triangle --subs lam=1/2 --subs y=1/10 --json").json
    assert found["root"] == pytest.approx(0.2911, abs=5e-5)


def test_percolation_of_poisson_links(cli):
    """A link is silent for a window η with the chance exp(−η), and one in six must be active."""
    found = cli("percolation --gaps exponential:mean=1 --degrees regular:7 --json").json
    assert (found["window"], found["xi_E"]) == pytest.approx((-math.log(5 / 6), 5 / 6))
    line = "percolation --gaps gamma:mean=1,sd=2 --degrees regular:7 --sd 1 --sd 3 --json"
    assert cli(line).json["sd"] == [1, 2, 3]
    assert cli(line).json["window"][0] == pytest.approx(found["window"])
    never = cli("percolation --gaps exponential:mean=1 --degrees regular:2 --json").json
    assert never["window"] is None and never["notes"]
