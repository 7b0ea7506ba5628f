"""Workers, as scripts meet them."""

import os
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import loky
import pytest

import smoulder
from smoulder._runtime.workers import run_in_workers

RUN = "from smoulder._runtime.workers import run_in_workers\n"


def output(code, folder, *flags, python=sys.executable):
    (script := folder / "scripts" / "script.py").parent.mkdir()
    script.write_text(code)
    line = [python, *flags, script]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_the_function_may_use_multiprocessing_and_the_script_needs_no_guard(tmp_path):
    code = """
import multiprocessing

def square(x):
    return x * x

def work(method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return sum(pool.map(square, [-1, -2]))

print(*run_in_workers(work, [None, "fork", "spawn"], 1, 1))
"""
    assert output(RUN + code, tmp_path) == "(None, 5) ('fork', 5) ('spawn', 5)\n"


def test_workers_can_be_started_from_a_pool(tmp_path):
    code = """
import multiprocessing

def inner(x):
    return list(run_in_workers(abs, [x], 1, 1))

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(inner, [-2]))
"""
    assert output(RUN + code, tmp_path) == "[[(-2, 2)]]\n"


def test_smoulder_may_be_found_only_through_sys_path_and_the_folder_runs_no_code(tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "smoulder").symlink_to(Path(smoulder.__file__).parent)
    for name in ("smoulder", "loky", "signal", "random", "pickle"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    bare = tmp_path / "bare"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", bare], check=True)
    paths = [str(site), str(Path(loky.__file__).parents[1]), sysconfig.get_path("purelib")]
    code = f"import sys\nsys.path += {paths}\n{RUN}print(*run_in_workers(abs, [-1], 1, 1))"
    assert output(code, tmp_path, python=bare / "bin" / "python") == "(-1, 1)\n"


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_child_of_the_function_ends_with_the_driver(stop):
    code = """
import signal, subprocess
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(run_in_workers(subprocess.run, [["sh", "-c", "echo started; sleep 100"]], 1, 1))
except KeyboardInterrupt:
    pass
"""
    with subprocess.Popen([sys.executable, "-c", RUN + code], stderr=subprocess.PIPE) as driver:
        assert driver.stderr.readline() == b"started\n"
        driver.send_signal(stop)
        assert driver.communicate(timeout=60)[1] == b""  # The child holds this pipe too.


@pytest.mark.slow
def test_only_a_killed_worker_is_blamed_on_memory_and_any_error_comes_back():
    def work(how):
        class Odd(Exception):
            def __init__(self, first, second):
                super().__init__(first + second)

        if how == "raise":
            raise Odd("o", "dd")
        os._exit(3) if how == "exit" else os.kill(os.getpid(), signal.SIGKILL)

    found = {k: str(error) for k, error in run_in_workers(work, ["exit", "kill", "raise"], 1, 1)}
    assert found == {
        "exit": "A worker died 3 times (exit status 3).",
        "kill": "A worker died 3 times (exit status -9), perhaps for lack of memory.",
        "raise": "Odd: odd",
    }


@pytest.mark.slow
def test_a_dead_worker_is_noticed_although_its_children_live(tmp_path):
    def work(mark):
        if not mark.exists():
            mark.touch()
            os.system("sleep 1000 &")
            if not os.fork():
                time.sleep(1000)
            os._exit(1)
        return "again"

    assert [answer for _, answer in run_in_workers(work, [tmp_path / "mark"], 1, 1)] == ["again"]


def test_a_worker_that_cannot_start_stops_everything_at_once(monkeypatch):
    list(run_in_workers(abs, [1], 1, 1))  # This starts loky's helpers, which must not fail too.
    monkeypatch.setenv("PYTHONHASHSEED", "not a number")
    with pytest.raises(smoulder.SmoulderError, match=r"could not start \(exit status 1\)"):
        list(run_in_workers(abs, list(range(1000)), 1, 1))


@pytest.mark.parametrize("own", [None, "/mine"])
def test_the_function_sees_the_users_own_search_path(monkeypatch, own):
    monkeypatch.setenv("PYTHONPATH", own) if own else monkeypatch.delenv("PYTHONPATH", False)
    monkeypatch.delenv("PYTHONSAFEPATH", False)
    seen = dict(run_in_workers(os.getenv, ["PYTHONPATH", "PYTHONSAFEPATH"], 1, 1))
    assert seen == {"PYTHONPATH": own, "PYTHONSAFEPATH": None}
