"""Points see the files as they were when the sweep began, and parameters go where they did."""

from pathlib import Path

import pytest

import smoulder as sm
from smoulder import solvers
from smoulder.sweeps import inputs
from smoulder.sweeps.binding import bind
from smoulder.sweeps.driver import make_job, run_job
from smoulder.sweeps.plan import read_plan

pytestmark = pytest.mark.usefixtures("in_this_process")

ROUTE = {"p": 1, "q": 0, "lam": 1, "source": "a", "target": "b"}
ONE_LINK, TWO_LINKS = "a b\n", "a c\nc b\n"
"""With y = 0.5 and no memory, each link takes two steps."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("g.txt").write_text(ONE_LINK)


def passage(graph):
    return make_job("solvers.passage_time", {"y": [0.5]}, ROUTE | {"graph": graph})


def as_a_new_worker(job):
    inputs._read_once.cache_clear()
    return job.evaluate(0, elsewhere=True)


@pytest.mark.parametrize("graph", ["g.txt", "~/g.txt", Path("g.txt"), Path("~/g.txt")])
def test_an_edit_counts_from_the_next_sweep_on(graph):
    job, notes = passage(graph), []
    Path("g.txt").write_text(TWO_LINKS)
    inputs._read_once.cache_clear()
    assert run_job(job, notify=notes.append).dataset["mean"].item() == pytest.approx(2)
    assert "g.txt changed during the sweep" in notes[0]
    assert run_job(passage(graph)).dataset["mean"].item() == pytest.approx(4)


def test_a_file_too_large_to_send_is_used_only_if_it_is_the_same(monkeypatch):
    monkeypatch.setattr(inputs, "MAX_SENT_BYTES", 1)
    job = passage("g.txt")
    assert as_a_new_worker(job)["values"]["mean"] == pytest.approx(2)
    Path("g.txt").write_text(TWO_LINKS)
    assert "missing or changed" in as_a_new_worker(job)["failure"]


def test_a_file_that_only_the_worker_has_is_not_read():
    job = make_job("solvers.passage_time", {"graph": ["h.txt", "g.txt"]}, ROUTE | {"y": 0.5})
    Path("h.txt").write_text(TWO_LINKS)
    assert "no such file where the sweep began" in as_a_new_worker(job)["failure"]


def test_a_function_of_ones_own_is_led_to_the_same_bytes():
    def work(x, file, more):
        return {"text": Path(file).read_text() + more["g"].read_text(), "name": Path(file).name}

    job = make_job(work, {"x": [1]}, {"file": "g.txt", "more": {"g": Path("g.txt")}})
    Path("g.txt").write_text(TWO_LINKS)
    assert as_a_new_worker(job)["values"] == {"text": 2 * ONE_LINK, "name": "g.txt"}


def test_a_period_is_read_beside_the_sweep_file_and_stays_as_it_was():
    Path("plans").mkdir()
    Path("plans/days.txt").write_text("1\n2\n3\n")
    Path("plans/p.toml").write_text(
        'function = "solvers.epidemic"\ngrid = {degrees = ["regular:4"]}\n[fixed]\n'
        'gaps = "exponential:1"\nrule = "sir:beta=0.5"\nperiod = "empirical:days.txt"\nlatent = 2'
    )
    job = read_plan(Path("~/plans/p.toml")).job
    Path("plans/days.txt").unlink()
    inputs._read_once.cache_clear()
    rule = bind(job.function, job.fixed | job.grid.point(0), job.files)["rule"]
    assert (rule.period.mean, rule.latent) == (2, 2)


def test_the_output_may_not_be_an_input(cli):
    Path("g.csv").write_text(ONE_LINK)
    with pytest.raises(sm.InputError, match="also an input"):
        run_job(passage("~/g.csv"), "g.csv")
    Path("g.png").symlink_to("g.csv")
    Path("p.toml").write_text(
        'function = "solvers.p_max"\ngrid = {q=[0.5], y=[0.5], lam=[1], graph=["{n}.csv"], n=["g"]}'
    )
    assert cli("sweep p.toml --out g.csv").refused("also an input")
    assert cli("sweep p.toml --plot g.png").refused("also an input")
    assert Path("g.csv").read_text() == ONE_LINK and not Path("p.nc").exists()


def test_a_period_with_another_use_is_no_part_of_the_rule():
    given = {"gaps": "exponential:{period}", "period": 2, "rule": "si:0.5"}
    expected = {"link": sm.Renewal(sm.Exponential(2)), "rule": sm.SI(0.5)}
    assert bind(solvers.passage_time, given) == expected
    own = bind(lambda rule, **more: 0, {"rule": "si:0.5", "latent": 3})
    assert own == {"rule": sm.SI(0.5), "latent": 3}


def test_an_axis_may_share_its_name_with_a_field_of_every_result():
    fixed = {"p": 1, "q": 0, "y": 0.5, "lam": 1, "graph": "chain:{links}"}
    found = sm.sweep("solvers.passage_time", {"links": [1, 2]}, fixed)
    assert found["mean"].values == pytest.approx([2, 4])
    assert found.result_links.values.tolist() == [1, 2]


@pytest.mark.parametrize("function", ["solvers.growth_rate", "simulate.growth_rate"])
def test_the_degree_is_needed_once(function):
    fixed = {"gaps": "exponential:1"}
    with pytest.raises(sm.InputError, match="degree is missing"):
        make_job(function, {"steps": [1]}, fixed)
    with pytest.raises(sm.InputError, match="two names"):
        make_job(function, {"steps": [1]}, fixed | {"degree": 3, "degrees": 3})
    for name in ("degree", "degrees"):
        assert make_job(function, {"steps": [1], name: [3, 4]}, fixed).grid.size == 2
