"""Notes on labels that are probably not what was meant."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from smoulder._checks import shown
from smoulder.notes import Note
from smoulder.reading.table import cells

_LIST_MARK = re.compile(r"\s*[;,|&+/]\s*|\s+")


def _folded(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return " ".join(text.casefold().removesuffix(".0").rstrip(".").split())


def _is_list(text: str, known: set[str]) -> bool:
    parts = _LIST_MARK.split(text.strip("[]{}()").replace("'", ""))
    marked = ";" in text or "|" in text or text[0] == "["
    return len(parts) > 1 and (marked or (any if "," in text else all)(p in known for p in parts))


def doubts(labels: Sequence[Any], kind: str = "node") -> list[Note]:
    """Notes on labels that differ only in spelling, look missing, or look like lists of labels."""
    if str not in (types := set(map(type, labels))) or (
        types == {str} and "".join(labels).isdecimal()
    ):
        return []
    notes, texts = [], [label for label in labels if isinstance(label, str) and label]
    spellings: dict[str, Any] = {}
    pairs = ((spellings.setdefault(_folded(str(label)), label), label) for label in labels)
    if twins := [pair for pair in pairs if pair[0] is not pair[1]]:
        more = f", as were {len(twins) - 1:,} more such pairs" if twins[1:] else ""
        told = f"{cells.listed(map(shown, twins[0]))} were taken as different {kind}s{more}."
        notes.append(Note("similar-labels", told))
    if blank := next(filter(cells.BLANK.fullmatch, texts), None):
        told = f"{shown(blank)} was taken as the name of a node. If it stands for a missing one,"
        notes.append(Note("missing-as-label", f"{told} remove its rows: it would be a hub."))
    known = set(texts)
    if example := next((t for t in filter(_LIST_MARK.search, texts) if _is_list(t, known)), None):
        told = (
            f"Some labels, such as {shown(example, 40)}, look like lists of other labels, but each"
            " was taken as one node. If they are lists, give each partner a row of its own."
        )
        notes.append(Note("labels-like-lists", told))
    return [note for note in notes if kind == "node" or note.code == "similar-labels"]
