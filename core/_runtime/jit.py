"""The one way that smoulder compiles a numba kernel."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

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
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                paths |= _SOURCES.get(value.py_func.__module__, frozenset())
        _SOURCES[function.__module__] = frozenset(paths)
    return _SOURCES[function.__module__]


def _compile(function: F, **options: Any) -> F:
    # numba's cache watches only the kernel's own file. The digest in the name also retires it
    # when a kernel that it calls from another file changes.
    function.__qualname__ += "_" + _digest(_sources(function))
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first use, without the GIL, with NumPy's division, and cache on disk."""
    return _compile(function)


def leaf(function: F) -> F:
    """A `kernel` that allocates no array. It counts no references, so calls to it are cheap."""
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """A `leaf` that is always written into its caller, since it is passed many arrays."""
    return _compile(function, _nrt=False, forceinline=True)
