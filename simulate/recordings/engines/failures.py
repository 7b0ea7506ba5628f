"""How many contacts fail before one infects: a geometric number, mostly read from a table."""

import math
from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Indices
from smoulder._runtime.jit import inlined
from smoulder._runtime.streams import Stream, uniform

BITS = 12
"""How many random bits choose an entry of the table."""


class Failures(NamedTuple):
    """The geometric law at one chance of infection, beta."""

    table: Indices
    """The failures for each value of a uniform number's first `BITS` bits, or −1 if more bits are
    needed to tell."""
    scale: float
    """1 / ln(1 − beta)."""


def failure_scale(beta: Any) -> Any:
    """1 / ln(1 − beta). This times ln(a uniform number), rounded down, is the failures."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(beta > 0, 1 / np.log1p(-beta), -np.inf)


def failures_at(beta: float) -> Failures:
    """The law of the number of failures when each contact infects with the chance `beta`."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        scale = failure_scale(beta)
        edges = np.log(np.linspace(0, 1, 2**BITS + 1)) * scale
    least, most = np.floor(edges[1:] * (1 - 1e-9)), np.floor(edges[:-1] * (1 + 1e-9))
    table = np.where((least == most) & (most < 2**30), most, -1).astype(np.int32)
    return Failures(table, float(scale))


@inlined
def draw_failures(law: Failures, word: Any, stream: Stream) -> int:
    """Draw the failures from the lowest `BITS` bits of `word`, and if need be from `stream`."""
    lead = word & np.uint64(2**BITS - 1)
    if law.table[lead] >= 0:
        return law.table[lead]
    share = min((lead + uniform(stream)) * 2.0**-BITS, 1 - 2.0**-53)
    return int(min(math.log(share) * law.scale, 2.0**61))
