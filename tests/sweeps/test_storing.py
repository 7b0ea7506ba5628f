"""Whatever the points return reaches the user, and is stored without loss."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr

import smoulder as sm
from smoulder.sweeps import storing

pytestmark = pytest.mark.usefixtures("in_this_process")


def test_complex_values_keep_both_parts(tmp_path):
    def work(x):
        roots = np.roots([1, 0, x])  # Real for x < 0.
        masked = np.ma.array([1, 2], mask=[False, True])
        return {"roots": roots, "z": x**0.5, "exact": sympy.sqrt(x), "mixed": [1, 2j], "m": masked}

    found = sm.sweep(work, {"x": [-4, 4]}, out=tmp_path / "o.nc")
    xr.testing.assert_identical(found, xr.load_dataset(tmp_path / "o.nc"))

    def whole(name):
        assert name not in found
        return (found[f"{name}_real"].values + 1j * found[f"{name}_imag"].values).round(12)

    assert np.sort(whole("roots")).tolist() == [[-2, 2], [-2j, 2j]]
    assert whole("z").tolist() == whole("exact").tolist() == [2j, 2]
    assert whole("mixed")[0].tolist() == [1, 2j]
    np.testing.assert_equal(found.m.values[0], [1, np.nan])


def test_greek_names_are_spelt_out_in_netcdf_only(tmp_path):
    def work(λ):
        return {"τ": 1 / λ, "tau": 7, "Δt": [λ, 2], "R₀": 3, "é": 4, "率": 5, "text": "β"}

    found = sm.sweep(work, {"λ": [1, 2]}, out=tmp_path / "o.nc")
    stored = xr.load_dataset(tmp_path / "o.nc")
    assert set(stored) == {"tau_", "tau", "Deltat", "R0", "é", "u7387", "text", "failure"}
    assert stored["tau_"].sel({"lambda": 2}) == found["τ"].sel(λ=2) == 0.5
    assert stored["tau_"].long_name == "τ" and not found["τ"].attrs and not found["λ"].attrs
    assert stored.attrs["format"] == 1 and stored.text.values[0] == "β"
    sm.sweep(work, {"λ": [1, 2]}, out=tmp_path / "o.csv")
    assert pd.read_csv(tmp_path / "o.csv").set_index("λ")["τ"][2] == 0.5


@pytest.mark.parametrize("kind", ["nc", "csv"])
def test_no_name_displaces_another(tmp_path, kind):
    def work(failure, a_index, sweep_seed):
        names = ["failure", "result_failure", "a_index", "result_a_index", "string1", ""]
        return {"a": [1, 1 / failure]} | {name: 10 + k for k, name in enumerate(names)}

    out, grid = tmp_path / f"o.{kind}", {"failure": [0, 2], "a_index": [5], "sweep_seed": [6]}
    with pytest.warns(UserWarning, match="1 point.*ZeroDivisionError"):
        found = sm.sweep(work, grid, out=out)
    assert found.failure.values.tolist() == [0, 2] and "Zero" in found.result_failure.values.flat[0]
    if kind == "nc":
        last = [v.values.flat[-1] for v in xr.load_dataset(out).variables.values()]
    else:
        last = pd.read_csv(out).iloc[-1].tolist()
    assert {2, 5, 6, *range(10, 16)} <= set(last)


def test_an_axis_of_long_seeds_is_not_rounded():
    seeds = [2**60 + 1, 2**60 + 2]
    assert [*map(int, sm.sweep(lambda n: 0, {"n": seeds}).n.values)] == seeds


def test_if_netcdf_fails_the_points_are_returned_and_written_as_csv(tmp_path, monkeypatch):
    monkeypatch.setattr(xr.Dataset, "to_netcdf", lambda *given, **more: 1 / 0)
    with pytest.warns(UserWarning, match=r"written to .*o\.nc\.csv"):
        found = sm.sweep(lambda x: 2 * x, {"x": [1, 2]}, out=tmp_path / "o.nc")
    assert (
        found.value.values.tolist() == pd.read_csv(tmp_path / "o.nc.csv").value.tolist() == [2, 4]
    )


def test_if_the_disk_fills_at_the_end_no_point_is_computed_again(
    cli, tmp_path, monkeypatch, in_this_process
):
    plan, out = tmp_path / "plan.toml", tmp_path / "o.csv"
    plan.write_text('function = "solvers.p_max"\ngrid = {q=[0.5, 0.6], y=[0.5], lam=[1]}')

    def full(*given):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(storing, "write_csv", full)
        assert cli("sweep", plan, "--out", out).refused("No space", "finished points stay in")
    assert cli("sweep --json", plan, "--out", out).json["points"] == len(pd.read_csv(out)) == 2
    assert in_this_process == [0, 1]


def test_the_saved_points_are_as_private_as_the_output(tmp_path):
    out = tmp_path / "o.csv"
    out.touch(0o600)
    with pytest.warns(UserWarning, match="failed"):
        sm.sweep(lambda x: 1 / x, {"x": [0, 1]}, out=out)
    assert [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()] == [0o600] * 2
    (journal,) = tmp_path.glob("*.partial")
    assert json.loads(journal.read_text().splitlines()[0])["format"] == 1
