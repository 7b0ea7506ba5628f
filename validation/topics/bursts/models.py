"""The paper's models, and the parameters at which the report tries them."""

from functools import cache

from smoulder import SI, Bursts, PowerLaw, Steps
from smoulder.validation.topics import Context

TWO_STEP, PROBABILISTIC = Steps(2), SI(0.1)
RULE_NAMES: dict[SI | Steps, str] = {
    TWO_STEP: "two-step contagion",
    PROBABILISTIC: "probabilistic contagion (η = 0.1)",
}

ALPHAS = (1.5, 2, 3)
DEGREES = (3, 4, 8, 16, 32, 64)
LOW_DEGREES = DEGREES[:3]
"""The degrees at which growth rates are drawn and simulated."""

TOLERANCE = 0.05
"""An equation that the paper states without a hedge may nowhere be off by more than this share."""


def memories(context: Context) -> tuple[float, ...]:
    """The values of M on trees."""
    return context.size((0, 0.075, 0.15, 0.225, 0.3), (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35))


@cache
def _law(alpha: float) -> PowerLaw:
    return PowerLaw(alpha, min=1, cutoff=1000)


def paper_link(alpha: float, memory: float, generator: str = "copula") -> Bursts:
    """A link with the gaps of Eq. 3."""
    return Bursts(_law(alpha), memory, generator)


def case_name(alpha: float, memory: float, k: int) -> str:
    """One point of the grid, as tables and claims name it."""
    return f"α = {alpha:g}, M = {memory:g}, k = {k}"
