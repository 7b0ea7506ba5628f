"""What smoulder uses of other libraries beyond their public interfaces. Each test names one."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import event
from scipy import stats

import smoulder as sm
from smoulder._runtime import numba_internals
from smoulder.cli.app import build

KERNEL = """
import resource, sys
from smoulder._runtime.jit import inner, kernel

@inner
def add(x, y):
    return x + y

@kernel
def double(x):
    return add(x, x)

assert add(1, 2) == 3 and not add.compiled.signatures  # Python's own call compiles nothing.

if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_numba_function_cache_is_used_and_may_be_full_or_damaged(tmp_path):
    (tmp_path / "script.py").write_text(KERNEL)

    def run(*limit):
        done = subprocess.run(
            [sys.executable, "-B", tmp_path / "script.py", *limit],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.stderr == ""
        return done.stdout.strip()

    assert run("3000") == "42 0" and not list(tmp_path.rglob("*.nbc*"))  # The index fits.
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    assert (run(), run()) == ("42 0", "42 1")


def test_numba_nrt_option_turns_allocation_off():
    allocate = numba.njit(**numba_internals.WITHOUT_REFERENCE_COUNTS)(lambda: [1][0])
    with pytest.raises(Exception, match="NRT"):
        allocate()


def test_numba_context_builds_both_intrinsics():
    prefetch, load_afresh = numba_internals.prefetch, numba_internals.load_afresh

    @numba.njit
    def read(flag):
        prefetch(flag, 10**12)
        return load_afresh(flag)

    assert read(np.array([7], np.uint8)) == 7
    code = read.inspect_llvm(read.signatures[0])
    assert "llvm.prefetch" in code and "load atomic" in code


def test_scipy_ppf_hook_tells_which_laws_have_a_formula_for_quantiles():
    assert sm.SciPyLaw(stats.gamma(2))._has_quantiles
    assert not sm.SciPyLaw(stats.foldcauchy(1))._has_quantiles


def test_click_usage_errors_have_format_message_and_param():
    with pytest.raises(Exception, match="valid") as caught:
        build("passage").main(["passage", "--p", "x"], standalone_mode=False)
    assert "--p" in caught.value.format_message() and caught.value.param.opts == ["--p"]


def test_numba_compiles_once_for_all_constants_and_collects_no_garbage_meanwhile():
    inner, seen = numba.njit(lambda x: x + 1), []
    numba_internals.compile_sparingly(inner)

    class Watcher(event.Listener):
        on_start = on_end = lambda self, _: seen.append(gc.isenabled())

    with event.install_listener("numba:compile", Watcher()):
        assert numba.njit(lambda: inner(1) + inner(2))() == 5
    assert len(inner.signatures) == 1 and seen == [True, False, False, True]
