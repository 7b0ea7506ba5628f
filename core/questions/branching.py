"""The tree that an outbreak sees while it is small, for solved and simulated growth alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._checks import number, pairing, probability
from smoulder.networks.degrees import as_degree_law
from smoulder.questions.passage import Floats
from smoulder.rules.per_contact import SI, SPREADING


@dataclass(frozen=True, eq=False)
class Branching:
    """How many links lead on from a node that is reached along a link.

    Attributes
    ----------
    counts, shares
        The numbers above 0 that occur, rising, and their probabilities given that one does.
    mean : float
        Over all such nodes, dead ends included: k − 1 on a Bethe lattice.
    degree : float
        The mean degree, which is the source's.
    stalled : str or None
        Why there is no exponential growth, if there is none.
    """

    counts: NDArray[np.int64]
    shares: Floats
    mean: float
    degree: float
    stalled: str | None


def branching(link: Any, rule: Any, degree: Any) -> Branching:
    """Check the arguments of ``growth_rate``, and describe its tree."""
    pairing("growth_rate", link, rule, {name: SPREADING[name] for name in ("Bursts", "Renewal")})
    number("memory", link.memory)
    law = as_degree_law(degree)
    onward = law.degrees > 1
    weights = (law.degrees * law.probabilities)[onward]
    stalled = None
    if isinstance(rule, SI) and probability("prob (η)", rule.prob) == 0:
        stalled = "With prob = 0 no contact infects, so nothing grows."
    elif law.degrees.size == 1 and law.degrees[0] < 3:
        stalled = (
            f"A Bethe lattice of degree {law.degrees[0]} has no exponential growth: that needs a "
            "degree of 3 or more."
        )
    elif law.excess_mean <= 1 + 1e-9:
        stalled = (
            f"A node reached along a link has {law.excess_mean:.4g} further links on average, so "
            "there is no exponential growth: that needs more than 1."
        )
    shares = weights / weights.sum()
    return Branching(law.degrees[onward] - 1, shares, law.excess_mean, law.mean, stalled)
