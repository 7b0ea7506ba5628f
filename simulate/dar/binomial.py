"""The binomial engine: an outbreak on a complete graph, as quick for many nodes as for few.

With n(s) nodes infected at step s, a susceptible node escapes at step t with probability
Π_s [S(t − s) / S(t − s − 1)]^n(s), where S(t) is the chance that one link has not infected in t
steps. So the number infected at each step is one binomial draw. S comes from the solver, as a table
that ends where the chance of infecting at each step has become constant.
"""

import math
from collections.abc import Iterator

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import probability
from smoulder._runtime.jit import kernel
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import binomial, geometric, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted, run_all
from smoulder._spelling import option
from smoulder.errors import InputError, LimitError
from smoulder.links.dar import DAR
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.link.choice import solve_link

_BLOCK_ENTRIES = 1_000_000  # A block of runs has about this many entries in each of its arrays.
_MAX_INFECTING_STEPS = 2**25  # The most distinct steps at which one run may have infections.


def pressures(link: DAR, rule: SI) -> Floats:
    """−ln[S(k) / S(k − 1)] for k = 1, 2, …, where S(k) is the chance of no infection in k steps.

    This is for one link. The last entry holds for every later k.
    """
    link, prob = link.in_floats(), probability("prob", rule.prob)
    if link.q == 1 and 0 < link.y < 1:
        raise InputError(
            f"The binomial engine needs q < 1: use {option('method', 'shortest-path')}."
        )
    with np.errstate(divide="ignore"):
        return -np.log1p(-solve_link(link, prob).hazards())


def binomial_blocks(
    table: Floats, nodes: int, key: int, runs: int, infected: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, a row for each run, the steps at which nodes were infected, and how many."""
    done, width = 0, min(nodes + 1, 128)
    with progress("Simulating", runs) as advance:
        while done < runs:
            shape = (min(runs - done, max(2, _BLOCK_ENTRIES // width)), width)
            block = np.full(shape, np.inf), np.zeros(shape)

            def work(a: int, b: int, halt: Halt, at: int = done, out: tuple = block) -> None:
                _outbreaks(key, at + a, halt, table, nodes, infected, out[0][a:b], out[1][a:b])

            run_all(work, shape[0])
            if not block[1][:, -1].any():
                done += shape[0]
                advance(shape[0])
                yield block
            elif (
                width < _MAX_INFECTING_STEPS
            ):  # A row is full: the same runs again, with more room.
                width *= 4
            else:
                raise LimitError(
                    f"A run has infections at over {_MAX_INFECTING_STEPS:,} distinct steps, which "
                    "is the limit: use fewer nodes."
                )


@kernel
def _outbreaks(
    key: int,
    first: int,
    halt: Halt,
    table: Floats,
    nodes: int,
    infected: int,
    all_steps: Floats,
    all_counts: Floats,
) -> None:
    stream = new_stream(key, first)
    for row in range(len(all_steps)):
        restart(stream, key, first + row)
        steps, counts = all_steps[row], all_counts[row]
        steps[0], counts[0] = 0, infected
        left, now, filled = nodes - infected, 0.0, 1
        # Entries before `oldest` are older than the table is long, and hold `settled` nodes.
        oldest, settled = 0, 0.0
        while left and filled < steps.size and not halted(halt):
            now += 1
            while oldest < filled and now - steps[oldest] >= table.size:
                settled += counts[oldest]
                oldest += 1
            pressure = settled * table[-1] if settled else 0.0
            for entry in range(oldest, filled):
                pressure += counts[entry] * table[int(now - steps[entry]) - 1]
            chance = -math.expm1(-pressure)
            if oldest < filled:
                new = binomial(stream, left, chance)
            elif pressure == 0:
                break
            else:
                # Nothing changes until the next infection: leap to it, and draw who is first.
                anybody = -math.expm1(-pressure * left)
                now += geometric(stream, anybody) - 1
                skipped = min(int(-math.log1p(-uniform(stream) * anybody) / pressure), left - 1)
                new = 1 + binomial(stream, left - 1 - skipped, chance)
            if new:
                steps[filled], counts[filled] = now, new
                left, filled = left - new, filled + 1
