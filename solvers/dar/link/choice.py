"""Choosing how to solve one link: over all of its 2^p states, or by a tensor train."""

from contextlib import suppress

from smoulder._spelling import option
from smoulder.errors import InputError, LimitError, ToleranceError
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_SOLVED_P
from smoulder.solvers.dar.link.law import LinkLaw, simplest
from smoulder.solvers.dar.train.law import TrainLaw
from smoulder.solvers.dar.train.tail import Effort

OneLink = LinkLaw | TrainLaw

_FIRST_QUICKER_P = 18
"""From this p on, the tensor train is quicker than listing all states, at the same tolerance."""


def solve_link(
    link: DAR, prob: float, method: str = "auto", effort: Effort | None = None
) -> OneLink:
    """One link's law. The method ``"reduction"`` lists all states, and so is exact.

    `effort` sets the tolerance and the most work for p > 24. Up to p = 24, every method has the
    exact solver's tolerance.
    """
    link = simplest(link)
    if link.weights and method == "tensor-train":
        raise InputError(
            f"The tensor train needs equal lag weights, and this link's are unequal: use "
            f"{option('method', 'auto')}."
        )
    if link.weights or link.q in (0, 1) or prob == 0:
        return LinkLaw(link, prob)
    if method == "reduction" and link.p > MAX_SOLVED_P:
        raise LimitError(
            f"At p = {link.p} a link has 2^{link.p} possible histories. That is past the limit "
            f"of p = {MAX_SOLVED_P} for "
            f"{option('method', method)}: use {option('method', 'tensor-train')}."
        )
    if link.p > MAX_SOLVED_P:
        return TrainLaw(link, prob, effort or Effort())
    if method == "tensor-train":
        return TrainLaw(link, prob, Effort(LinkLaw.tolerance))
    if method == "auto" and link.p >= _FIRST_QUICKER_P:
        with suppress(LimitError, ToleranceError):
            exact_seconds = 0.3 + 5e-7 * 2**link.p
            train = TrainLaw(link, prob, Effort(LinkLaw.tolerance, exact_seconds))
            train.hazards()
            return train
    return LinkLaw(link, prob)
