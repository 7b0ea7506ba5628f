"""The report's topics. Each module or package here defines ``TOPIC``, and is found by its name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from smoulder.validation.page import Item

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """What a step is given. Its `rng` depends only on the seed and the step's name."""

    rng: np.random.Generator
    full: bool = False
    data: tuple[Path, ...] = ()

    def size(self, default: T, full: T) -> T:
        """The size for this run: the default one, or that of ``--full``."""
        return full if self.full else default


@dataclass(frozen=True)
class Topic:
    """A section of the report. `rank` orders the topics; each step yields checks and figures.

    `name` is the topic's name in ``--only``, in ``results.json`` and in its steps' seeds. By
    default it is the name of the topic's module.
    """

    rank: int
    title: str
    introduction: str
    steps: Sequence[Callable[[Context], Iterable[Item]]]
    name: str | None = None
