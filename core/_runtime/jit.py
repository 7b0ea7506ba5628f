"""The one way that smoulder compiles a numba kernel."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from smoulder._runtime import numba_internals
from smoulder._runtime.numba_internals import (
    WITHOUT_C_ENTRY,
    WITHOUT_PYTHON_ENTRY,
    WITHOUT_REFERENCE_COUNTS,
    cache_if_possible,
    compile_sparingly,
    is_compiled,
    stand_for,
)

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES: dict[str, frozenset[str]] = {}


@functools.cache
def _digest(paths: frozenset[str]) -> str:
    contents = sorted(Path(path).read_bytes() for path in paths)
    return hashlib.sha256(b"".join(contents)).hexdigest()[:10]


def _sources(function: Callable[..., Any]) -> frozenset[str]:
    """The kernel's own file, and those of all kernels that its module imports by name."""
    if function.__module__ not in _SOURCES:
        paths = {function.__code__.co_filename}
        for value in list(function.__globals__.values()):
            if getattr(value, "__module__", None) == numba_internals.__name__:
                paths.add(numba_internals.__file__)
            elif is_compiled(value):
                paths |= _SOURCES.get(value.__module__, frozenset())
        _SOURCES[function.__module__] = frozenset(paths)
    return _SOURCES[function.__module__]


def _compile(function: F, **options: Any) -> F:
    # numba's cache watches only the kernel's own file. With the digest in its name, a kernel is
    # also compiled again when one that it calls from another file changes.
    function.__qualname__ += "_" + _digest(_sources(function))
    compiled = numba.njit(nogil=True, error_model="numpy", **WITHOUT_C_ENTRY, **options)(function)
    cache_if_possible(compiled, function)
    compile_sparingly(compiled)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile on first use, without the GIL, with NumPy's division, and cache on disk."""
    return _compile(function)


def leaf(function: F) -> F:
    """A `kernel` that allocates no array. It counts no references, so calls to it are cheap."""
    return _compile(function, **WITHOUT_REFERENCE_COUNTS)


def inner(function: F, **options: Any) -> F:
    """A `leaf` for other kernels to call. Having no entry from Python saves a third of compiling.

    Called from Python, it runs uncompiled.
    """
    options |= WITHOUT_REFERENCE_COUNTS | WITHOUT_PYTHON_ENTRY
    stand_for(function, _compile(function, **options))
    return function


def inlined(function: F) -> F:
    """An `inner` function that is compiled into its caller, to save passing many arrays."""
    return inner(function, forceinline=True)
