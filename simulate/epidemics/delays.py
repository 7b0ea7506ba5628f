"""One link's passage time inside a kernel, whatever the link process."""

from typing import Any

from numba.extending import overload

from smoulder._runtime.jit import inner
from smoulder._runtime.streams import Stream
from smoulder._runtime.threads import Halt
from smoulder.simulate.bursts.transmission import transmission
from smoulder.simulate.dar.shortest_path import dar_delay

Delays = tuple[Any, ...]
"""A link and a rule: a bursty process and its contagion, or the five parts of a DAR link."""


def _by_kind(link: Any, deadline: Any, stream: Any, halt: Any) -> Any:
    raise TypeError("This function exists only inside kernels.")


@overload(_by_kind)
def _choose(link, deadline, stream, halt):  # type: ignore[no-untyped-def]
    """The choice is made while compiling, so a kernel holds only the code that it needs."""
    if len(link) == 2:
        return lambda link, deadline, stream, halt: transmission(
            link[0], link[1], deadline, stream, halt
        )
    return lambda link, deadline, stream, halt: dar_delay(link, deadline, stream, halt)


@inner
def draw_delay(link: Delays, deadline: float, stream: Stream, halt: Halt) -> float:
    """One passage time. Past `deadline`, any later time may be given in its place."""
    return _by_kind(link, deadline, stream, halt)
