"""The form in which each link process offers its simulations of spreading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._runtime.progress import Advance, progress
from smoulder._runtime.threads import Halt, run_all

_BLOCK_ENTRIES = 2_000_000

Block = tuple[Floats, Indices, Floats]
"""The `times`, `infectors` and `recoveries` of some runs, as in `Batch`."""


class Batch(NamedTuple):
    """The runs that one call of a kernel does.

    Row r of `times` and `infectors` is run number ``first + r``, whose random stream starts from
    `key` and that number. They come filled with inf and −1. The kernel writes each node's
    infection time, and the position of the node that infected it. A run ends once `target` is
    infected or, for a target of −1, once nobody else can be. Under a rule with recovery it also
    writes when each infected node recovers; otherwise the rows of `recoveries` are empty.
    """

    key: int
    first: int
    halt: Halt
    sources: Integers
    target: int
    times: Floats
    infectors: Indices
    recoveries: Floats


@dataclass(frozen=True)
class Engine:
    """A kernel that spreads an infection on one network: ``kernel(batch, *arguments)``."""

    method: str
    kernel: Callable[..., None]
    arguments: tuple[Any, ...]
    recovering: bool = False

    def blocks(
        self,
        key: int,
        runs: int,
        nodes: int,
        sources: Integers | None,
        target: int,
        among: Integers | None = None,
        count: int = 1,
    ) -> Iterator[Block]:
        """Yield successive blocks of runs, of bounded memory.

        With no `sources`, each run starts from `count` nodes chosen at random, from `among` if
        that is given.
        """
        rows = max(2, _BLOCK_ENTRIES // nodes)
        chooser = np.random.default_rng([key, 1])
        with progress("Simulating", runs) as advance:
            for start in range(0, runs, rows):
                size = min(rows, runs - start)
                pool = nodes if among is None else among
                if sources is not None or count > 1:
                    firsts = (
                        np.array([chooser.choice(pool, count, replace=False) for _ in range(size)])
                        if sources is None
                        else np.tile(sources, (size, 1))
                    )
                    yield self._block(key, start, nodes, firsts, target, advance)
                    continue
                # Runs from one source go to the kernel together, and then back to their places.
                chosen = chooser.integers(nodes if among is None else among.size, size=size)
                chosen = chosen if among is None else among[chosen]
                order = np.argsort(chosen, kind="stable")
                times, infectors, recoveries = self._block(
                    key, start, nodes, chosen[order, None], -1, advance
                )
                places = np.argsort(order)
                yield times[places], infectors[places], recoveries[places]

    def _block(
        self, key: int, start: int, nodes: int, sources: Array, target: int, advance: Advance
    ) -> Block:
        """Do the runs from `start`, one for each row of `sources`."""
        shape = (len(sources), nodes)
        times, infectors = np.full(shape, np.inf), np.full(shape, -1, np.int32)
        recoveries = np.full((len(sources), nodes * self.recovering), np.inf)
        changes = np.flatnonzero(np.diff(sources, axis=0).any(1)) + 1

        def work(first: int, last: int, halt: Halt) -> None:
            inside = changes[slice(*np.searchsorted(changes, [first + 1, last]))]
            for a, b in pairwise([first, *inside.tolist(), last]):
                batch = Batch(
                    key,
                    start + a,
                    halt,
                    sources[a],
                    target,
                    times[a:b],
                    infectors[a:b],
                    recoveries[a:b],
                )
                self.kernel(batch, *self.arguments)

        run_all(work, len(sources), advance)
        return times, infectors, recoveries


@dataclass(frozen=True)
class CountingEngine:
    """An engine that gives how many nodes are infected at each time, but not which.

    ``counts(key, runs, sources)`` yields blocks of runs, a row each: the times at which nodes were
    infected, and how many. `sources` is the number infected at first.
    """

    method: str
    counts: Callable[[int, int, int], Iterator[tuple[Floats, Floats]]]
