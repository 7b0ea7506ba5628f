"""Real processes: the command is stopped and run again, on this machine and on a Dask cluster."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr

PLAN = """
function = "simulate.passage_time"
seed = 2
fixed = { p = 2, y = 0.05, lam = 0.5, method = "direct", runs = 10000 }
grid = { q = { linear = [0.7, 0.8], points = 40 } }
"""


def start(folder, *flags):
    (folder / "plan.toml").write_text(PLAN)
    line = [sys.executable, "-m", "smoulder", "sweep", "plan.toml", "--json", *flags]
    return subprocess.Popen(line, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def wait_for(condition, *processes):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert all(p.poll() is None for p in processes) and time.monotonic() < deadline
        time.sleep(0.01)
    return value


def saved(folder, least):
    return [file for file in folder.glob("*.partial") if file.read_text().count("\n") > least]


def finish(process, folder, note=b""):
    out, err = process.communicate(timeout=180)
    assert note in err
    assert (process.returncode, json.loads(out)["points"]) == (0, 40), err
    return xr.load_dataset(folder / "plan.nc")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    return finish(start(folder, "--workers", "2"), folder)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_and_keeps_every_finished_point(tmp_path, undisturbed, stop):
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # CI may ignore it.
    process = start(tmp_path, "--workers", "1")
    signal.signal(signal.SIGINT, handler)
    (journal,) = wait_for(lambda: saved(tmp_path, 3), process)
    process.send_signal(stop)
    # The workers hold stderr too, so this returns only once they have ended.
    assert process.communicate(timeout=60) == (b"", b"")
    assert not (tmp_path / "plan.nc").exists()
    header, *records = map(json.loads, journal.read_text().splitlines())
    for record in records:
        record["values"]["runs"] = -1  # A mark that recomputing would wipe.
    journal.write_text("".join(json.dumps(r) + "\n" for r in [header, *records]) + '{"index": 3')

    resumed = finish(start(tmp_path), tmp_path)
    assert 3 <= (resumed.runs == -1).sum() == len(records) < 40
    xr.testing.assert_identical(resumed.drop_vars("runs"), undisturbed.drop_vars("runs"))
    assert not journal.exists()


@pytest.mark.slow
def test_a_changed_seed_neither_reuses_nor_destroys_saved_points(tmp_path, undisturbed):
    process = start(tmp_path, "--workers", "1")
    (journal,) = wait_for(lambda: saved(tmp_path, 2), process)
    process.kill()
    process.communicate()
    other = finish(start(tmp_path, "--seed", "3"), tmp_path, b"has changed since: the seed.")
    assert (other["mean"] != undisturbed["mean"]).all() and journal.exists()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed", reason="install the extra 'cluster'")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path / "dask",
        ) as running,
        distributed.Client(running, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path, cluster, undisturbed):
    victim = next(iter(cluster.run(os.getpid).values()))
    process = start(tmp_path, "--scheduler", cluster.scheduler.address)
    wait_for(lambda: saved(tmp_path, 4), process)
    os.kill(victim, signal.SIGKILL)
    xr.testing.assert_identical(finish(process, tmp_path), undisturbed)

    def threads():
        from threadpoolctl import threadpool_info

        return max(
            (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"),
            default=1,
        )

    assert set(cluster.run(threads).values()) == {1}
