"""Rules as the command line and sweep files give them."""

from typing import Any

from smoulder._checks import positive
from smoulder._specs import build, split
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, SIRate

CONTACT_RULES = {"si": SI, "steps": Steps, "sir": SIR, "sis": SIS}
WINDOWED_RULES = {"relative": RelativeThreshold, "absolute": AbsoluteThreshold, "si-rate": SIRate}


def parse_rule(text: str, period: Any = None, latent: Any = None, **windowed: float | None) -> Any:
    """The rule that `text` names. The other arguments are its parts that are given apart."""
    rules: dict[str, Any] = CONTACT_RULES | WINDOWED_RULES
    name, rest = split("rule", text, rules)
    apart = {k: positive(k, v, zero=k == "noise") for k, v in windowed.items() if v is not None}
    if apart and name in CONTACT_RULES:
        raise InputError(
            f"The rule {name} acts contact by contact, so it has no "
            f"{' or '.join(map(named, apart))}. Windowed rules: {', '.join(WINDOWED_RULES)}."
        )
    if name == "si-rate" and apart.pop("rate", 1) != 1:
        raise InputError("The rate belongs to the threshold rules: write SI's as si-rate:RATE.")
    periods = {k: v for k, v in {"period": period, "latent": latent}.items() if v is not None}
    if periods and name != "sir":
        raise InputError(f"{' and '.join(map(named, periods))} can go only with the rule sir.")
    if name == "sir" and period is None and rest.count(",") == 0 and "gamma" not in rest:
        raise InputError(f"sir needs a way to recover: add gamma to it, or give {named('period')}.")
    return build(rules[name], name, rest, **apart, **periods)
