import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.sweeps.binding import bind
from smoulder.sweeps.digests import Digests
from smoulder.sweeps.driver import make_job
from smoulder.sweeps.fingerprint import Fingerprint

STORED = Path(__file__).parent / "stored"


@pytest.mark.slow
def test_the_numbers_are_the_same_on_any_number_of_workers(tmp_path):
    grid = {"p": [1, 2, 3], "q": {"linear": [0.1, 0.9], "points": 5}}
    fixed = {"y": 0.1, "lam": 0.5, "runs": 4000}
    one = sm.sweep(simulate.passage_time, grid, fixed, workers=1, rng=4, out=tmp_path / "one.nc")
    three = sm.sweep("simulate.passage_time", grid, fixed, workers=3, rng=4)
    xr.testing.assert_identical(one, three)
    xr.testing.assert_identical(one, xr.load_dataset(tmp_path / "one.nc"))
    assert (one.attrs["seed"], one.attrs["version"]) == (4, sm.__version__)
    point = one.sel(p=3, q=0.3)
    solved = solvers.passage_time(sm.DAR(3, 0.3, 0.1), sm.SI(0.5)).mean
    assert abs(point["mean"] - solved) < 4.5 * point.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["one.nc"]


@pytest.mark.slow
def test_a_function_of_ones_own_with_a_failing_point(tmp_path):
    def work(x, name, rng):
        import numba
        import threadpoolctl

        print("chatter")
        blas = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        threads = {"blas": blas, "kernels": numba.get_num_threads()}
        return {"inverse": 1 / x, "draw": rng.random(), "row": [x] * x, "text": name, **threads}

    grid = {"x": [0, 1, 2], "name": ["=1+1", "é$x$"]}
    with pytest.warns(UserWarning, match="2 point.*ZeroDivisionError"):
        found = sm.sweep(work, grid, out=tmp_path / "own.csv", workers=os.cpu_count())
    np.testing.assert_equal(found.inverse.values[:, 0], [np.nan, 1, 0.5])
    assert np.unique(found.draw[1:]).size == 4
    assert found.blas.max() == 1 and found.kernels.max() * 6 <= max(6, os.cpu_count())
    table = pd.read_csv(tmp_path / "own.csv")
    assert table.text.tolist()[2:4] == ["'=1+1", "é$x$"] and table.row[4] == "[2.0, 2.0]"


@pytest.mark.slow
def test_a_lost_worker_is_replaced_and_a_fatal_point_is_recorded(tmp_path):
    def work(x, folder=str(tmp_path)):
        mark = Path(folder, "died once")
        if x == 3 or (x == 1 and not mark.exists()):
            mark.touch()
            os.kill(os.getpid(), 9)
        return x

    with pytest.warns(UserWarning, match="worker died"):
        found = sm.sweep(work, {"x": range(5)}, workers=2)
    np.testing.assert_equal(found.value.values, [0, 1, 2, np.nan, 4])


def test_the_fingerprint_follows_all_that_the_numbers_depend_on(tmp_path):
    graph = tmp_path / "graph-1.txt"
    graph.write_text("a b\n")
    fixed = {"q": 0.5, "y": 0.1, "lam": 0.5, "graph": str(tmp_path / "graph-{n}.txt"), "n": 1}

    def fingerprint(function="simulate.passage_time", p=(1, 2), rng=0, **changes):
        return Fingerprint.of(make_job(function, {"p": p}, fixed | changes, rng=rng)).whole

    first = fingerprint()
    assert fingerprint() == first
    others = [fingerprint(p=(1, 3)), fingerprint(rng=1), fingerprint(q=0.6)]
    others.append(fingerprint("solvers.passage_time"))
    graph.write_text("a c\n")
    assert len({first, *others, fingerprint()}) == 6


def test_models_are_built_from_their_parts():
    given = {"gaps": "gamma:mean=1,sd={s}", "s": 2, "rule": "relative:0.15", "window": 3}
    assert bind(solvers.cascade, given | {"degrees": "regular:7", "states": 2}) == {
        "link": sm.Renewal(sm.Gamma(1, 2)),
        "rule": sm.RelativeThreshold(0.15, window=3),
        "degrees": sm.RegularDegrees(7),
        "states": 2,
    }
    given = {"gaps": "exponential:2", "memory": 0.1, "steps": 2, "degree": 4}
    assert bind(solvers.growth_rate, given)["link"] == sm.Bursts(sm.Exponential(2), 0.1)
    with pytest.raises(sm.InputError, match="p would have no effect"):
        bind(solvers.growth_rate, given | {"p": 3})


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["nc", "csv"])
def test_files_of_format_1_open_whole_and_say_what_is_written_today(cli, tmp_path, kind):
    fresh, stored = tmp_path / f"fresh.{kind}", STORED / f"format-1.{kind}"
    outcome = cli("sweep --json --workers 1", STORED / "format-1.toml", "--out", fresh)
    assert (outcome.status, json.loads(outcome.out)["failed"]) == (1, 2)
    if kind == "nc":
        old, new = xr.load_dataset(stored), xr.load_dataset(fresh)
        assert old.attrs["format"] == 1 and old.attrs.keys() <= new.attrs.keys()
        assert old.p_max.sel(y=0.03, q=0.95) == 8
        xr.testing.assert_allclose(old, new[list(old)], atol=1e-9)
    else:
        old, new = pd.read_csv(stored), pd.read_csv(fresh)
        assert set(old) <= set(new) and old.sweep_format[0] == 1
        pd.testing.assert_frame_equal(*(t[["y", "q", "p_max", "failure"]] for t in (old, new)))


def test_a_zero_among_shares_is_a_share_and_among_whole_numbers_a_node(in_this_process):
    star = [(0, leaf) for leaf in range(1, 30)]
    fixed = {"gaps": "exponential:1", "rule": "sir:beta=1", "period": 50, "runs": 20}
    fixed |= {"degrees": sm.Network(star)}

    def sizes(immune):
        return sm.sweep("simulate.epidemic", {"immune": immune}, fixed, keep="mean_size").mean_size

    assert sizes([0, 0.1]).values[0] == 30 and sizes([0, 1]).values.tolist() == [1, 29]
    spelt = sm.sweep(lambda name: name, {"x": [1, 1.5]}, {"name": "run_{x}.csv"})
    assert spelt.value.values.tolist() == ["run_1.csv", "run_1.5.csv"]
    with pytest.raises(sm.InputError, match="twice"):
        sizes([0, 0.0])


def test_times_with_units_keep_them_on_an_axis_and_in_a_fingerprint(in_this_process):
    contacts = sm.read_contacts([(t, "a", "b") for t in range(0, 500, 7)], unit="min")
    grid = {"window": ["1h", 30, np.timedelta64(2 * 3600 * 10**9, "ns")]}
    fixed = {"contacts": contacts, "step": np.timedelta64(1, "h")}
    found = sm.sweep("solvers.measure", grid, fixed)
    assert found.result_window.values.tolist() == [60, 30, 120] and (found.step == 60).all()
    assert Digests().of(sm.SIR(1, period="3d")) != Digests().of(sm.SIR(1, period=259_200))
