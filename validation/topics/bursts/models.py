"""The paper's models."""

from functools import cache

from smoulder import SI, Bursts, PowerLaw, Steps

TWO_STEP, PROBABILISTIC = Steps(2), SI(0.1)
RULE_NAMES = {TWO_STEP: "two-step contagion", PROBABILISTIC: "probabilistic contagion (η = 0.1)"}


@cache
def _law(alpha: float) -> PowerLaw:
    return PowerLaw(alpha, min=1, cutoff=1000)


def paper_link(alpha: float, memory: float, generator: str = "copula") -> Bursts:
    """A link with the gaps of Eq. 3."""
    return Bursts(_law(alpha), memory, generator)
