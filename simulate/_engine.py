"""The form in which each link process offers its simulations of spreading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._runtime.progress import Advance, progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.links.dar import DAR
from smoulder.networks.graphs import Network

_BLOCK_ENTRIES = 2_000_000

Block = tuple[NDArray[np.float64], NDArray[np.int32]]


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
        self, key: int, runs: int, nodes: int, sources: NDArray[np.int64] | None, target: int
    ) -> Iterator[Block]:
        """Yield `times` and `infectors` for successive blocks of runs, of bounded memory.

        With no `sources`, each run starts from one node chosen at random.
        """
        rows = max(2, _BLOCK_ENTRIES // nodes)
        chooser = np.random.default_rng([key, 1])
        with progress("Simulating", runs) as advance:
            for start in range(0, runs, rows):
                size = min(rows, runs - start)
                if sources is not None:
                    yield self._block(
                        key, start, nodes, np.tile(sources, (size, 1)), target, advance
                    )
                    continue
                # Runs from one source go to the kernel together, and then back to their places.
                chosen = chooser.integers(nodes, size=size)
                order = np.argsort(chosen, kind="stable")
                times, infectors = self._block(key, start, nodes, chosen[order, None], -1, advance)
                places = np.argsort(order)
                yield times[places], infectors[places]

    def _block(
        self, key: int, start: int, nodes: int, sources: NDArray[Any], target: int, advance: Advance
    ) -> Block:
        """Do the runs from `start`, one for each row of `sources`."""
        shape = (len(sources), nodes)
        times, infectors = np.full(shape, np.inf), np.full(shape, -1, np.int32)
        changes = np.flatnonzero(np.diff(sources[:, 0])) + 1

        def work(first: int, last: int, halt: Halt) -> None:
            inside = changes[slice(*np.searchsorted(changes, [first + 1, last]))]
            for a, b in pairwise([first, *inside.tolist(), last]):
                rows = times[a:b], infectors[a:b]
                self.kernel(key, start + a, halt, sources[a], target, *rows, *self.arguments)

        run_all(work, len(sources), advance)
        return times, infectors


def choose_engine(link: Any, rule: Any, network: Network, method: str, key: int) -> Engine:
    """The engine that `method` names for this link process."""
    if isinstance(link, DAR):
        from smoulder.simulate.dar.engines import dar_engine

        return dar_engine(link, rule, network, method)
    from smoulder.simulate.bursts.engines import bursts_engine

    return bursts_engine(link, rule, network, method, key)


def infinite_mean(link: Any, rule: Any, samples: NDArray[np.float64]) -> str | None:
    """Why some runs never ended, or why the sample's mean is not to be trusted."""
    if isinstance(link, DAR):
        return link._never_passes(rule.prob)
    if np.isinf(samples).any():
        return (
            f"In {np.isinf(samples).sum():,} of {samples.size:,} runs the infection never passes."
        )
    if not np.isfinite(link.gaps.sd):
        return (
            "The gaps have no finite variance, so one link's mean time is infinite: this "
            "sample's mean and standard error may not settle. Use quantiles."
        )
    return None
