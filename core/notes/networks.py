"""The codes of the notes on outbreaks, epidemics and growth on model networks."""

from smoulder.notes.table import Code

CODES: dict[str, Code] = {}
