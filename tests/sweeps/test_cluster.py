"""A Dask cluster on loopback whose scheduler lacks smoulder, and whose folder is not ours."""

import subprocess
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import pytest

import smoulder as sm
from smoulder.sweeps.driver import make_job, run_job

pytest.importorskip("distributed", reason="install the extra 'cluster'")

SERVER = """
import asyncio, sys
from distributed import Scheduler, Worker

role, has_smoulder, address = sys.argv[1:]
if has_smoulder == "no":
    sys.modules["smoulder"] = None

async def serve():
    local = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    server = Scheduler(**local) if role == "scheduler" else Worker(address, nthreads=1, **local)
    async with server:
        print(server.address, flush=True)
        await server.finished()

asyncio.run(serve())
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "far").mkdir()
    with ExitStack() as stack:

        def started(role, has_smoulder="no", address=""):
            process = subprocess.Popen(
                [sys.executable, "-c", SERVER, role, has_smoulder, address],
                cwd=tmp_path / "far",
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield started


@pytest.mark.slow
def test_the_sweep_says_what_it_waits_for_and_what_is_missing(start):
    (scheduler, address), notes = start("scheduler"), []
    job = make_job("solvers.p_max", {"y": [0.3]}, {"q": 0.5, "lam": 0.5})

    def add_worker(note):
        notes.append(note)
        workers.append(start("worker", "no", address)[0])

    workers = []
    with pytest.raises(sm.InputError, match=r"cannot run the sweep: .*smoulder.*scheduler needs"):
        run_job(job, scheduler=address, notify=add_worker)
    assert len(notes) == 1 and "has no workers" in notes[0]
    workers[0].kill()
    with pytest.raises(sm.InputError, match="went away"):
        run_job(job, scheduler=address, notify=lambda note: scheduler.kill())


@pytest.mark.slow
def test_workers_use_the_files_and_the_code_that_the_driver_saw(start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    address = start("scheduler")[1]
    start("worker", "yes", address)
    Path("g.txt").write_text("a b\n")
    Path("far/g.txt").write_text("a c\nc b\n")
    fixed = {"p": 1, "q": 0, "lam": 1, "source": "a", "target": "b", "graph": "g.txt"}
    found = sm.sweep("solvers.passage_time", {"y": [0.5, 0.25]}, fixed, scheduler=address)
    assert found["mean"].values == pytest.approx([2, 4])

    def run(here, there):
        for folder, addition in ((".", here), ("far", there)):
            code = f"def size(file): return len(open(file).read()) + {addition}"
            Path(folder, "swept_module.py").write_text(code)
        return sm.sweep(import_module("swept_module").size, {"file": ["g.txt"]}, scheduler=address)

    assert run(0, 0).value.item() == 4
    with pytest.raises(sm.InputError, match="swept_module differs"):
        run(1, 0)
    del sys.modules["swept_module"]
    assert run(10, 10).value.item() == 14


@pytest.mark.slow
def test_on_a_cluster_a_crash_fails_only_its_own_point_and_multiprocessing_works(tmp_path):
    from distributed import LocalCluster

    def work(how):
        import multiprocessing
        import os
        import time

        with open(tmp_path / how, "a") as tries:
            tries.write("x")
        if how == "crash":
            while not (tmp_path / "pool").exists():
                time.sleep(0.01)
            os._exit(3)
        while not (tmp_path / "crash").exists() or (tmp_path / "crash").stat().st_size < 2:
            time.sleep(0.01)
        with multiprocessing.Pool(1) as pool:
            return sum(pool.map(abs, [-1, -2]))

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        pytest.warns(UserWarning, match="1 point.*died 3 times"),
    ):
        found = sm.sweep(work, {"how": ["crash", "pool"]}, scheduler=cluster.scheduler_address)
    assert found.value.sel(how="pool") == 3
    assert [(tmp_path / how).read_text() for how in ("crash", "pool")] == ["xxx", "x"]
