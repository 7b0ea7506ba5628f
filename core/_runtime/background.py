"""Running a function on a second thread while the caller goes on with other work."""

import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import TypeVar

from smoulder._runtime.cores import allowance, cores
from smoulder._runtime.progress import Advance, listener

T = TypeVar("T")


@contextmanager
def alongside(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `work` on another thread, and yield a function that waits for its result or error.

    This pays where `work` is mostly kernels, which leave Python free for the caller. On one core it
    is done only when its result is asked for. If the block ends first, as on Ctrl-C, the work stops
    when it next reports progress.
    """
    if (count := cores()) == 1:
        yield work
        return
    future: Future[T] = Future()

    def stop_if_abandoned(done: int) -> None:
        if abandoned:
            raise CancelledError

    @contextmanager
    def watch(label: str, total: int | None) -> Iterator[Advance]:
        stop_if_abandoned(0)
        yield stop_if_abandoned

    def serve() -> None:
        listener.set(watch)
        allowance.set(count)
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    def result() -> T:
        while not future.done():  # On Windows, Ctrl-C cannot interrupt a wait without an end.
            with suppress(TimeoutError):
                future.exception(timeout=0.1)
        return future.result()

    abandoned = False
    try:
        threading.Thread(target=contextvars.copy_context().run, args=(serve,), daemon=True).start()
        yield result
    finally:
        abandoned = True
