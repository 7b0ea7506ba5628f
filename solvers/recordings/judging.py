"""The verdict on a fitted link, and what follows from it for the answers that use the link."""

import math

from smoulder._printing import brief
from smoulder._units import SECONDS
from smoulder.links.base import LinkFit
from smoulder.notes import Note
from smoulder.notes.fits import ON_THE_FITTING

_DIGITS = {"distance": 2, "p_value": 2, "seen": 3, "log_likelihood": 8, "aic": 8, "bic": 8}
"""The digits of each score that a reader has a use for."""


def verdict(distance: float, p_value: float) -> str:
    """A fit in one word. `distance` is the share of gaps or contacts that it misplaces."""
    if math.isnan(p_value):
        return "untested"
    if p_value >= 0.01:
        return "consistent"
    return "close" if distance < 0.02 else "rough" if distance < 0.1 else "poor"


class JudgedFit(LinkFit):
    """Base of the fits that have been tested against their data."""

    verdict: str
    distance: float
    time_unit: str | None
    _intervals: int

    def _model(self) -> str:
        """What was fitted, as a note names it."""
        raise NotImplementedError

    def cautions(self) -> list[Note]:
        notes = [note for note in self.notes if note.code not in ON_THE_FITTING]
        if self.verdict not in ("rough", "poor"):
            return notes
        text = (
            f"The fitted {self._model()} describes the data {'only ' * (self.verdict == 'rough')}"
            f"{self.verdict}ly (distance {self.distance:.2g}), so this result holds for the model "
            "and may be far from the data's own."
        )
        return [Note("poor-fit", text), *notes]

    def link_unit(self) -> tuple[str | None, float | None]:
        return self.time_unit or "the data's", SECONDS.get(self.time_unit or "")

    def cautions_on_times(self, bare: list[str], converted: bool) -> list[Note]:
        if not (converted and self._intervals > 1):
            return []
        text = (
            "The fit leaves out the breaks between the observed intervals, such as nights, so its "
            "link is always active. A time such as '1d' is therefore 24 observed hours: give only "
            "the part of each period that the recording would cover."
        )
        return [Note("fit-has-no-nights", text)]

    def rejection(self) -> Note | None:
        if self.verdict in ("consistent", "untested"):
            return None
        return Note(
            "fit-rejected",
            f"Do not use this epidemic to judge the recorded contacts: the data reject the fitted "
            f"{self._model()} (verdict '{self.verdict}'), and R₀ from such a fit can be wrong many "
            "times over. Use simulate.replay on the contacts themselves, which gives R_index, the "
            "number of people whom a first case infects.",
        )

    def _rows(self) -> list[tuple[str, str]]:
        """A fit prints its parameters, and not the link and the curves that follow from them."""
        return [
            (name, brief(getattr(self, name), _DIGITS[name]) if name in _DIGITS else text)
            for name, text in super()._rows()
            if name not in ("link", *self._columns)
        ]
