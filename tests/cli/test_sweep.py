import re
from pathlib import Path

import pytest
import xarray as xr

import smoulder as sm
from smoulder.sweeps.plan import read_plan

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
GOOD = 'function = "solvers.p_max"\nfixed = { lam = 0.5, q = 0.9 }\ngrid = { y = [0.1, 0.2] }\n'


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_run_and_plot_on_a_coarser_grid(cli, tmp_path, example):
    assert read_plan(example).job.grid.size > 50
    coarse = tmp_path / "coarse.toml"
    coarse.write_text(re.sub(r"points = \d+", "points = 2", example.read_text("utf-8")), "utf-8")
    out, plot = tmp_path / "out.nc", tmp_path / "map.png"
    answer = cli("sweep --json --workers 1", coarse, "--out", out, "--plot", plot).json
    assert (answer["points"], answer["failed"], answer["out"]) == (4, 0, str(out))
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_files_are_found_beside_the_sweep_file(cli, tmp_path):
    (tmp_path / "graph.txt").write_text("a b\n")
    (tmp_path / "plan.toml").write_text(GOOD.replace("lam", 'graph = "graph.txt", lam'))
    assert cli("sweep --workers 1", tmp_path / "plan.toml", "--out", tmp_path / "o.nc").status == 0
    assert xr.load_dataset(tmp_path / "o.nc").p_max.notnull().all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("fixed", "fixd", "Did you mean 'fixed'"),
        ("lam", "lamb", "Did you mean 'lam'"),
        ("solvers.p_max", "solvers.pmax", "Did you mean 'solvers.p_max'"),
        ("solvers.p_max", "os.getcwd", "Unknown function"),
        ("[0.1, 0.2]", "{ linear = [0, 1], points = 1e12 }", "past the limit"),
        ("[0.1, 0.2]", "{ lg = [1, 2], points = 3 }", "Did you mean 'log'"),
        ("[0.1, 0.2]", "{ log = [0, 1], points = 3 }", "above 0"),
        ("[0.1, 0.2]", "0.1", "under 'fixed'"),
        ("[0.1, 0.2]", "[0.1, 0.1]", "twice"),
        (", q = 0.9", "", "q is missing"),
        ("q = 0.9", "y = 0.9", "both fixed and on the grid"),
        ("lam = 0.5", "lam = 5", "not a probability"),
        ("lam = 0.5", 'rule = "si:{z}"', "parameter in braces"),
        ("grid = {", "grid = ", "line 3"),
        ("fixed =", 'keep = ["pmax"]\nfixed =', "Did you mean 'p_max'"),
        ("fixed =", 'plot = { value = "meens" }\nfixed =', "Did you mean 'means'"),
        ("fixed =", "format = 2\nfixed =", "format 2"),
    ],
)
def test_mistakes_are_refused_before_any_work(cli, tmp_path, old, new, words):
    (tmp_path / "plan.toml").write_text(GOOD.replace(old, new))
    assert cli("sweep", tmp_path / "plan.toml", "--out", tmp_path / "o.nc").refused(words)
    assert [file.name for file in tmp_path.iterdir()] == ["plan.toml"]


@pytest.mark.slow
def test_contacts_are_read_with_their_options_and_the_notes_are_kept(cli, tmp_path):
    (tmp_path / "visits.csv").write_text("start,end,i,j\n0,2000,a,b\n")
    (tmp_path / "roles.csv").write_text("node,group\na,x\nb,y\n")
    plan, out = tmp_path / "plan.toml", tmp_path / "o.nc"
    text = 'function = "simulate.replay"\nkeep = ["mean_size", "note"]\n[grid]\nprob = [0.1, 0.2]\n'
    text += '[fixed]\ncontacts = "visits.csv"\nruns = 4000\ngroups = "roles.csv"\n'
    plan.write_text(text)
    (said,) = [n for n in sm.read_contacts(tmp_path / "visits.csv").notes if "every" in n]
    told = cli("sweep --json --workers 1", plan, "--out", out).json
    assert {"code": said.code, "text": said} in told["notes"]
    once = xr.load_dataset(out)
    assert said in once.note.values[0] and said.code in once.notes.values[0].split()
    assert once.mean_size.values == pytest.approx([1.1, 1.2], abs=0.03)
    plan.write_text(text + 'every = "500s"\nunit = "s"\n')
    assert cli("sweep --workers 1", plan, "--out", out).status == 0
    assert xr.load_dataset(out).mean_size.values == pytest.approx(
        [2 - 0.9**4, 2 - 0.8**4], abs=0.03
    )
