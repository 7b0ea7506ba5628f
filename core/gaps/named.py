"""Gap laws by their names on the command line and in sweep files."""

from collections.abc import Callable

from smoulder._specs import build, split
from smoulder.gaps import Empirical, Exponential, Gamma, GapLaw, Lognormal, PowerLaw, Weibull

GAPS: dict[str, Callable[..., GapLaw]] = {
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "powerlaw": PowerLaw,
    "empirical": Empirical,
}


def parse_gaps(text: str) -> GapLaw:
    """The gap law that `text` names."""
    name, rest = split("gap law", text, GAPS)
    return Empirical.from_file(rest) if name == "empirical" else build(GAPS[name], name, rest)
