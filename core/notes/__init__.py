"""Notes: what a user must know before they publish a result.

The table of codes has one part for each subject, in the modules beside this one. The manual's page
on notes is written from it.
"""

from collections.abc import Iterable
from typing import Self

from smoulder.notes import cascades, fits, links, networks, reading, recordings
from smoulder.notes.table import Code, Rank, remark

SUBJECTS: dict[str, dict[str, Code]] = {
    "Reading files": reading.CODES,
    "Outbreaks on a recording": recordings.CODES,
    "Measurements, fits and change points": fits.CODES,
    "Passage times and formulas": links.CODES,
    "Outbreaks on networks": networks.CODES,
    "Edge states and cascades": cascades.CODES,
    "Your own code": {"other": remark("Plain text that an extension gave as a note.")},
}
CODES = {code: entry for table in SUBJECTS.values() for code, entry in table.items()}


class Note(str):
    """The text of a note, with a `code` that a program can test.

    A later release may reword the text, but it keeps the code. The manual lists the codes.

    Examples
    --------
    >>> (note,) = solvers.passage_time(sm.DAR(p=1, q=0.5, y=0.1), sm.SI(0)).notes
    >>> note.code, isinstance(note, str)
    ('never-passes', True)
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str.__str__(self)


Notes = tuple[Note, ...]


def rank(note: Note) -> Rank:
    """How much a note matters. One with a code of an extension's own is taken as a warning."""
    return CODES[note.code].rank if note.code in CODES else Rank.WARNING


def gather(*parts: Note | Iterable[Note | None] | None) -> Notes:
    """The notes among `parts`, each once, with those that could change the answer first."""
    found: dict[str, Note] = {}
    for part in parts:
        for note in (part,) if part is None or isinstance(part, str) else part:
            if note:
                found.setdefault(note, note if isinstance(note, Note) else Note("other", note))
    return tuple(sorted(found.values(), key=rank))


def joined(notes: Iterable[Note]) -> str | None:
    """The notes' texts as one paragraph, or None if there are none."""
    return " ".join(notes) or None
