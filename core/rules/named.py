"""Rules as the command line and sweep files give them."""

from typing import Any

from smoulder._checks import positive
from smoulder._specs import build, split
from smoulder._spelling import named
from smoulder._units import length
from smoulder.errors import InputError
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, SIRate

CONTACT_RULES = {"si": SI, "steps": Steps, "sir": SIR, "sis": SIS}
WINDOWED_RULES = {"relative": RelativeThreshold, "absolute": AbsoluteThreshold, "si-rate": SIRate}


def parse_rule(text: str, period: Any = None, latent: Any = None, **windowed: Any) -> Any:
    """The rule that `text` names. The other arguments are parameters from separate flags."""
    rules: dict[str, Any] = CONTACT_RULES | WINDOWED_RULES
    if str(text).partition(":")[0].strip().lower() in ("seir", "seis"):
        raise InputError(f"For an exposed stage, use the rule sir or sis with {named('latent')}.")
    name, rest = split("rule", text, rules)
    apart = {
        key: length(key, value) if key == "window" else positive(key, value, zero=key == "noise")
        for key, value in windowed.items()
        if value is not None
    }
    if apart and name in CONTACT_RULES:
        raise InputError(
            f"The rule {name} acts contact by contact, so it has no "
            f"{' or '.join(map(named, apart))}. Windowed rules: {', '.join(WINDOWED_RULES)}."
        )
    if name == "si-rate" and apart.pop("rate", 1) != 1:
        raise InputError("The rate belongs to the threshold rules: write SI's as si-rate:RATE.")
    periods = {k: v for k, v in {"period": period, "latent": latent}.items() if v is not None}
    if periods and name not in ("sir", "sis"):
        raise InputError(f"{' and '.join(map(named, periods))} can go only with sir and sis.")
    recovers = period is not None or "," in rest or "gamma" in rest or "period" in rest
    if name in ("sir", "sis") and not recovers:
        raise InputError(
            f"{name} needs a way to recover: add gamma to it, or give {named('period')}."
        )
    return build(rules[name], name, rest, **apart, **periods)
