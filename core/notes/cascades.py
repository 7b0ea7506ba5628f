"""The codes of the notes on edge states and cascades."""

from smoulder.notes.table import Code

CODES: dict[str, Code] = {}
