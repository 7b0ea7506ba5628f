"""The form in which each link process offers its simulations of spreading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._progress import progress
from smoulder._threads import Halt, run_all
from smoulder.dar import DAR
from smoulder.graphs import Network

_BLOCK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Engine:
    """A kernel that spreads an infection on one network, with its model's arrays.

    It is called as ``kernel(key, first, halt, sources, target, times, infectors, *arguments)``.
    Row r of `times` (float64, all inf) and `infectors` (int32, all −1) is run ``first + r``. It
    writes each node's infection time, and the position of the node that infected it. A run ends
    once `target` is infected or, for a target of −1, once nobody else can be.
    """

    method: str
    kernel: Callable[..., None]
    arguments: tuple[Any, ...]

    def blocks(
        self, key: int, runs: int, nodes: int, sources: NDArray[np.int64], target: int
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int32]]]:
        """Yield `times` and `infectors` for successive blocks of runs, of bounded memory."""
        rows = max(2, _BLOCK_ENTRIES // nodes)
        with progress("Simulating", runs) as advance:
            for start in range(0, runs, rows):
                shape = (min(rows, runs - start), nodes)
                block = np.full(shape, np.inf), np.full(shape, -1, np.int32)

                def work(a: int, b: int, halt: Halt, at: int = start, out: Any = block) -> None:
                    rows = out[0][a:b], out[1][a:b]
                    self.kernel(key, at + a, halt, sources, target, *rows, *self.arguments)

                run_all(work, shape[0], advance)
                yield block


def choose_engine(link: Any, rule: Any, network: Network, method: str, key: int) -> Engine:
    """The engine that `method` names for this link process."""
    if isinstance(link, DAR):
        from smoulder.simulate.dar.engines import dar_engine

        return dar_engine(link, rule, network, method)
    from smoulder.simulate.bursts.engines import bursts_engine

    return bursts_engine(link, rule, network, method, key)
