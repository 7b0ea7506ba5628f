"""Reading from several threads without changing the process's warning filters."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def filters_kept() -> Iterator[None]:
    """Let one thread parse at a time, and leave the warning filters as they were.

    pandas saves and restores the filters as it works. Two threads that do so at once restore each
    other's, and so leave them changed.
    """
    with _LOCK, warnings.catch_warnings():
        yield


@contextmanager
def silenced(module: str) -> Iterator[None]:
    """Ignore the warnings that one library raises in its own name."""
    with filters_kept():
        warnings.filterwarnings("ignore", module=module)
        yield
