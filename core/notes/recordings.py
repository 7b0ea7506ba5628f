"""The codes of the notes on outbreaks on recorded contacts."""

from smoulder.notes.table import Code, remark

CODES: dict[str, Code] = {
    "outside-observed": remark("Contacts outside the observed intervals were left out."),
    "graph-size": remark("The size of the graph on which contacts were generated."),
}
