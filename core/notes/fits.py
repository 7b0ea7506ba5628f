"""The codes of the notes on measurements, fits and change points."""

from smoulder.notes.table import Code, alarm

CODES: dict[str, Code] = {
    "undetermined": alarm("The data leave the fitted link so open that no number is given."),
}
