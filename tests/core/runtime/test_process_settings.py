"""Importing and using smoulder leaves the process's settings alone."""

import subprocess
import sys
import threading
import time
import warnings

import pytest
from scipy import stats

import smoulder as sm

CODE = """
import decimal, logging, multiprocessing, os, signal, sys, warnings
import matplotlib, mpmath, numba, numpy as np, pandas, scipy.stats, sympy, threadpoolctl, xarray

def settings():
    return {
        "start method": multiprocessing.get_start_method(allow_none=True),
        "environment": dict(os.environ),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "filters": list(warnings.filters),
        "floating point": (np.geterr(), mpmath.mp.prec, decimal.getcontext().prec),
        "random state": np.random.get_state()[1].tolist(),
        "python": (sys.getrecursionlimit(), sys.get_int_max_str_digits(), sys.path[:], os.getcwd()),
        "logging": (logging.root.level, logging.root.handlers[:], logging.root.manager.disable),
        "matplotlib": dict.copy(matplotlib.rcParams),
        "threads": {pool["num_threads"] for pool in threadpoolctl.threadpool_info()},
    }

before = settings()
import smoulder as sm
link = sm.DAR(2, 0.5, 0.5)
sm.simulate.passage_time(link, sm.SI(0.5), method="direct", runs=4)
sm.solvers.passage_time(sm.Renewal(scipy.stats.gamma(2)), sm.SI(0.5))
sm.solvers.edge_states(sm.Renewal(sm.Gamma(1, 2)), window=1, states=1, digits=20)
sm.read_contacts([(1, "a", "b"), (2, "b", "c")]).to_csv("contacts.csv")
sm.sweep(lambda x: x, {"x": [1]}, out="sweep.nc")
print([name for name, value in settings().items() if value != before[name]])
multiprocessing.set_start_method("spawn")
"""


@pytest.mark.slow
def test_nothing_has_changed_after_solving_simulating_and_sweeping(tmp_path):
    line = [sys.executable, "-c", CODE]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "[]\n"), done.stderr


def test_scipy_laws_on_two_threads_leave_the_warning_filters_alone():
    law, entered = sm.SciPyLaw(stats.expon()), threading.Event()

    def slow(t):
        """The second call starts after the first, and ends after it."""
        entered.set()
        time.sleep(t.item())
        return t

    law.distribution.sf = slow
    before = list(warnings.filters)
    first = threading.Thread(target=law.survival, args=(0.05,))
    first.start()
    entered.wait()
    law.survival(0.1)
    first.join()
    assert warnings.filters == before
