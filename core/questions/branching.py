"""The tree that an outbreak sees while it is small, for solved and simulated growth alike."""

from dataclasses import dataclass

from smoulder._arrays import Floats, Integers
from smoulder._checks import probability
from smoulder.errors import InputError
from smoulder.networks.degrees import DegreeLaw, DegreesLike, as_degree_law
from smoulder.notes import Note
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SI


@dataclass(frozen=True, eq=False)
class Branching:
    """How many links lead on from a node that is reached along a link.

    Attributes
    ----------
    counts, shares
        The possible numbers of onward links above 0, rising, and their shares among themselves.
    mean : float
        The mean number of onward links, dead ends included: k − 1 on a Bethe lattice.
    law : DegreeLaw
        The degrees of all nodes, and so of the source.
    stalled : Note or None
        Why there is no exponential growth, if there is none.
    """

    counts: Integers
    shares: Floats
    mean: float
    law: DegreeLaw
    stalled: Note | None


def branching(
    rule: Rule, degree: DegreesLike | None, degrees: DegreesLike | None = None
) -> Branching:
    """The tree for ``growth_rate``. Exactly one of `degree` and its alias `degrees` is given."""
    either = [value for value in (degree, degrees) if value is not None]
    if len(either) != 1:
        raise InputError("Give the degrees once: as degree, or under its other name, degrees.")
    law = as_degree_law(either[0])
    onward = law.degrees > 1
    weights = (law.degrees * law.probabilities)[onward]
    stalled = None
    if isinstance(rule, SI) and probability("prob", rule.prob) == 0:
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
    note = Note("no-growth", stalled) if stalled else None
    shares = weights / weights.sum()
    return Branching(law.degrees[onward] - 1, shares, law.excess_mean, law, note)
