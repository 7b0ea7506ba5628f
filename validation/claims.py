"""A paper's claims, and whether our numbers bear them out.

A check asks whether smoulder is right, and fails the run if it is not. A claim asks whether a
paper's result holds, and "differs" is an answer like any other.

Each claim is judged at the strength at which its paper makes it. An exact statement must hold in
every case. A tendency may have exceptions, and an approximation may have errors; these go into the
claim's caveat.
"""

from dataclasses import dataclass

DAR_PAPER = "Williams, Lillo and Latora (2019)"
BURSTS_PAPER = "Hiraoka and Jo (2018)"
CASCADES_PAPER = "Unicomb, Iñiguez, Gleeson and Karsai (2021)"
CHANGE_POINTS_PAPER = "Peixoto and Gauvin (2018)"

VERDICTS = ("reproduced", "differs", "untested")

MOSTLY = 0.8
"""A tendency holds if this share of the clear comparisons agree, which is four for each against."""

UNEXPLAINED = 0.5
"""An approximation holds if its error is under this share of the effect that it describes. It then
accounts for most of that effect."""

HOW_JUDGED = (
    "Each claim is judged at the strength at which its paper makes it. A tendency is reproduced if "
    f"at least {MOSTLY:.0%} of the clear comparisons agree, or by the test that its row states. An "
    f"approximation is reproduced if its error is under {UNEXPLAINED:.0%} of the effect that it "
    "describes. Exceptions and errors are given as caveats. The limits are ours, and so is the "
    "wording of the claims. Our texts of the papers are imperfect: those of Williams, Hiraoka and "
    "Unicomb and their coauthors are preprints without figures, and that of Peixoto and Gauvin "
    "has lost its equations. So we compare with their words and captions, and the published "
    "versions may differ."
)


def tends(agree: int, disagree: int) -> bool | None:
    """Whether so many clear comparisons bear out a tendency, or None if there are none."""
    return bool(agree >= MOSTLY * (agree + disagree)) if agree + disagree else None


@dataclass(frozen=True)
class Claim:
    """One line of the scorecard.

    Attributes
    ----------
    claim : str
        What the paper says, in our words, in under about 110 characters.
    holds : bool or None
        Whether our numbers bear it out; None if it was not tested.
    evidence : str
        Our number, in a short sentence; or the reason why it was not tested.
    figure : str or None
        The `name` of the figure or table on the page that shows it.
    where : str or None
        The section, figure or equation in which the paper makes it.
    caveat : str or None
        What a reader must know beside the verdict: its exceptions, errors or reach.
    """

    paper: str
    claim: str
    holds: bool | None
    evidence: str
    figure: str | None = None
    where: str | None = None
    caveat: str | None = None

    @property
    def verdict(self) -> str:
        return "untested" if self.holds is None else "reproduced" if self.holds else "differs"
