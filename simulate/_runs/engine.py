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
_LARGE = 20_000
"""From this many nodes on, copying a run's arrays costs more than a call of the kernel."""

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
        recycle: bool = False,
    ) -> Iterator[Block]:
        """Yield successive blocks of runs, of bounded memory.

        With no `sources`, each run starts from `count` nodes chosen at random, from `among` if
        that is given. With `recycle`, each block after the first may be overwritten by the next.
        """
        rows = max(2, _BLOCK_ENTRIES // nodes)
        chooser = np.random.default_rng([key, 1])
        pool, spare = nodes if among is None else among, None
        with progress("Simulating", runs) as advance:
            for start in range(0, runs, rows):
                size = min(rows, runs - start)
                order = np.arange(size)
                if sources is not None:
                    firsts = np.tile(sources, (size, 1))
                elif count > 1:
                    firsts = np.array([chooser.choice(pool, count, replace=False) for _ in order])
                else:  # Runs from one source go to the kernel together, and then to their places.
                    chosen = chooser.integers(nodes if among is None else among.size, size=size)
                    order = np.argsort(
                        chosen := chosen if among is None else among[chosen], kind="stable"
                    )
                    firsts = chosen[order, None]
                block = self._blank(size, nodes, spare)
                in_place = nodes >= _LARGE or sources is not None or count > 1
                self._run(
                    key, start, firsts, target, block, order if nodes >= _LARGE else None, advance
                )
                if not in_place:
                    places = np.argsort(order)
                    block = block[0][places], block[1][places], block[2][places]
                spare = block if recycle and start and nodes >= _LARGE else None
                yield block

    def _blank(self, runs: int, nodes: int, spare: Block | None) -> Block:
        """A block to fill. Clearing the `spare` one is quicker if few nodes were infected."""
        if spare is None:
            times, infectors = np.full((runs, nodes), np.inf), np.full((runs, nodes), -1, np.int32)
            return times, infectors, np.full((runs, nodes * self.recovering), np.inf)
        touched = np.flatnonzero(spare[0] < np.inf)
        spare[0].flat[touched], spare[1].flat[touched] = np.inf, -1
        if self.recovering:
            spare[2].flat[touched] = np.inf
        return spare[0][:runs], spare[1][:runs], spare[2][:runs]

    def _run(
        self,
        key: int,
        start: int,
        sources: Array,
        target: int,
        block: Block,
        rows: Integers | None,
        advance: Advance,
    ) -> None:
        """Do a run for each row of `sources`, from `start` on, into these `rows` of `block`."""
        changes = np.arange(len(sources))
        if rows is None:
            rows, changes = changes, np.flatnonzero(np.diff(sources, axis=0).any(1)) + 1

        def work(first: int, last: int, halt: Halt) -> None:
            inside = changes[slice(*np.searchsorted(changes, [first + 1, last]))]
            for a, b in pairwise([first, *inside.tolist(), last]):
                own = slice(rows[a], rows[a] + b - a)
                arrays = block[0][own], block[1][own], block[2][own]
                batch = Batch(key, start + a, halt, sources[a], target, *arrays)
                self.kernel(batch, *self.arguments)

        run_all(work, len(sources), advance)


@dataclass(frozen=True)
class CountingEngine:
    """An engine that gives how many nodes are infected at each time, but not which.

    ``counts(key, runs, sources)`` yields blocks of runs, a row each: the times at which nodes were
    infected, and how many. `sources` is the number infected at first.
    """

    method: str
    counts: Callable[[int, int, int], Iterator[tuple[Floats, Floats]]]
