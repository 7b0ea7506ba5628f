"""How many cores smoulder uses."""

import os
import sys
from contextlib import suppress
from contextvars import ContextVar

allowance: ContextVar[int] = ContextVar("allowance", default=sys.maxsize)
"""A limit on cores for a new thread, which does not inherit the limit set in numba."""


def cores() -> int:
    """The cores that this process may use, or fewer if numba has been told to use fewer.

    ``NUMBA_NUM_THREADS`` and `numba.set_num_threads` both count.
    """
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = int(os.environ.get("NUMBA_NUM_THREADS") or sys.maxsize)
    if numba := sys.modules.get("numba"):
        # Asking for the number would start numba's own pool, which fixes the process's start
        # method. Until something else has started it, nobody has set the number.
        with suppress(ValueError):
            numba.threading_layer()
            allowed = numba.get_num_threads()
    return min(usable or 1, allowed, allowance.get())
