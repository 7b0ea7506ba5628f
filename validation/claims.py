"""A paper's claims, and whether our numbers bear them out.

A check asks whether smoulder is right, and fails the run if it is not. A claim asks whether a
paper's result holds, and "differs" is an answer like any other.
"""

from dataclasses import dataclass

DAR_PAPER = "Williams, Lillo and Latora (2019)"
BURSTS_PAPER = "Hiraoka and Jo (2018)"
CASCADES_PAPER = "Unicomb, Iñiguez, Gleeson and Karsai (2021)"
CHANGE_POINTS_PAPER = "Peixoto and Gauvin (2018)"

VERDICTS = ("reproduced", "differs", "untested")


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
    """

    paper: str
    claim: str
    holds: bool | None
    evidence: str
    figure: str | None = None

    @property
    def verdict(self) -> str:
        return "untested" if self.holds is None else "reproduced" if self.holds else "differs"
