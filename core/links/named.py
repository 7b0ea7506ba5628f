"""A link process from its parts, as the command line and sweep files give them."""

from typing import Any

from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.gaps.named import parse_gaps
from smoulder.links.bursts import Bursts, Renewal
from smoulder.links.dar import DAR

DAR_PARTS = ("p", "q", "y", "weights")
BURSTY_PARTS = ("gaps", "memory", "generator")


def link_from_parts(**parts: Any) -> Any:
    """Build a `DAR` from p, q and y, a `Renewal` from gaps alone, or else `Bursts`.

    A part that is None counts as not given.
    """
    parts = {name: value for name, value in parts.items() if value is not None}
    gaps, dar = named("gaps"), "{}, {} and {}".format(*map(named, "pqy"))
    if "gaps" in parts:
        if parts.keys() & DAR_PARTS:
            raise InputError(f"{gaps} takes the place of {dar}: give one or the other.")
        if isinstance(parts["gaps"], str):
            parts["gaps"] = parse_gaps(parts["gaps"])
        return Bursts(**parts) if len(parts) > 1 else Renewal(**parts)
    if stray := [name for name in BURSTY_PARTS if name in parts]:
        raise InputError(f"{named(stray[0])} belongs to bursty links: give {gaps} too.")
    missing = [named(name) for name in "pqy" if name not in parts]
    if len(missing) == 3:
        raise InputError(f"The link process is missing: give {dar}, or {gaps}.")
    if missing:
        verb = "is" if len(missing) == 1 else "are"
        raise InputError(f"{' and '.join(missing)} {verb} missing: DAR links need {dar}.")
    return DAR(**parts)
