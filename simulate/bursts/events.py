"""The times of the contacts on stationary bursty links."""

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import positive
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import new_stream, restart
from smoulder._runtime.threads import Halt, halted, run_all
from smoulder.errors import LimitError
from smoulder.links.bursts import BurstyLink
from smoulder.links.sampling import Process, advance, enter, pack
from smoulder.simulate._runs.limits import MAX_GENERATED_CONTACTS


@kernel
def _walk(
    process: Process,
    duration: float,
    key: int,
    first: int,
    halt: Halt,
    counts: Integers,
    times: Floats,
) -> None:
    """Count each link's events, and write them to `times` as far as it has room."""
    stream = new_stream(key, first)
    total = 0
    for row in range(counts.size):
        restart(stream, key, first + row)
        time, state = enter(process, stream)
        before = total
        while time < duration and total <= MAX_GENERATED_CONTACTS and not halted(halt):
            if total < times.size:
                times[total] = time
            total += 1
            gap, state = advance(process, state, stream)
            time += gap
        counts[row] = total - before


def _check_count(count: float, links: int, duration: float) -> None:
    if count > MAX_GENERATED_CONTACTS:
        raise LimitError(
            f"{links:,} link(s) over a duration of {duration:g} have about {count:.3g} events, "
            f"past the limit of {MAX_GENERATED_CONTACTS:,}: give a shorter duration or fewer links."
        )


def link_events(link: BurstyLink, links: int, duration: float, key: int) -> tuple[Integers, Floats]:
    """The link and the time of each event in [0, `duration`), by link and then by time.

    Events that coincide are all kept. The same streams are walked twice: to count, and to write.
    """
    duration = positive("duration", duration)
    _check_count(links * duration / link.gaps.mean, links, duration)
    process, counts = pack(link, key), np.zeros(links, np.int64)

    def count(first: int, last: int, halt: Halt) -> None:
        _walk(process, duration, key, first, halt, counts[first:last], np.empty(0))

    run_all(count, links)
    _check_count(counts.sum(), links, duration)
    starts = np.concatenate([[0], np.cumsum(counts)])
    times = np.empty(starts[-1])

    def write(first: int, last: int, halt: Halt) -> None:
        room = times[starts[first] : starts[last]]
        _walk(process, duration, key, first, halt, counts[first:last], room)

    run_all(write, links)
    return np.repeat(np.arange(links), counts), times
