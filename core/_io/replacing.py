"""Putting finished files in the place of old ones, so that no interruption leaves a mixture."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from smoulder.errors import InputError

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
"""The signals that ask a process to end."""

Drafts = dict[Path, Path]
"""Temporary files, each with the file that it is to replace."""

_drafts: ContextVar[Drafts | None] = ContextVar("drafts", default=None)


@contextmanager
def _handling(numbers: list[Any], handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Give these signals another handler for a while. Only the main thread can."""
    in_main = threading.current_thread() is threading.main_thread()
    before = {n: old for n in numbers if in_main and (old := signal.getsignal(n)) is not None}
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def _replace_all(drafts: Drafts) -> None:
    """Rename each draft to its target. A signal that arrives meanwhile is raised afterwards."""
    held: list[int] = []
    try:
        with _handling(_STOPS, lambda number, frame: held.append(number)):
            for draft, target in drafts.items():
                os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from None
    finally:
        for number in held:
            signal.raise_signal(number)


@contextmanager
def replaced_together() -> Iterator[Drafts]:
    """Hold back every file that is written in the block, and put all in place if it succeeds.

    After an error, or a signal that ends the process, the old files stay and the new are removed.
    A block within another one leaves all this to the outer.
    """
    if (outer := _drafts.get()) is not None:
        yield outer
        return
    drafts: Drafts = {}

    def discard() -> None:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()

    def stop(number: int, frame: Any) -> None:
        discard()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    token = _drafts.set(drafts)
    with _handling([n for n in _STOPS if signal.getsignal(n) is signal.SIG_DFL], stop):
        try:
            yield drafts
            _replace_all(drafts)
        finally:
            _drafts.reset(token)
            discard()
