"""What every contagion rule is."""

from smoulder._internal import internal
from smoulder.notes.inputs import Noted


class Rule(Noted):
    """Base of the rules that say how contacts with infected nodes infect a node.

    A subclass is a frozen dataclass that checks its parameters, and knows no solver. A rule acts
    either contact by contact, as `SI` does, or on the number of events in a window of time. For
    the second kind, subclass `smoulder.rules.windowed.WindowedRule`, which the cascade solver and
    simulation already serve. The manual's page on the architecture has an example of each.

    Examples
    --------
    >>> isinstance(sm.SI(0.5), sm.Rule), isinstance(sm.SIRate(0.02, window=1), sm.Rule)
    (True, True)
    """

    @internal
    def elsewhere(self) -> str:
        """Where to turn with this rule, for a question that does not take it."""
        return ""

    @internal
    def check_complete(self) -> None:
        """Refuse a rule whose chance of infection was left open, for a calibration to find."""
