"""Long computations announce their progress here. Only the command line listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]
Listener = Callable[[str, int | None], AbstractContextManager[Advance]]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Advance]:
    """Yield a function to call with the number of units just finished."""
    show = listener.get()
    if show is None:
        yield lambda done: None
    else:
        with show(label, total) as advance:
            yield advance
