"""The codes of the notes on how a file or a table was read."""

from smoulder.notes.table import Code

CODES: dict[str, Code] = {}
