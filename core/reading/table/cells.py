"""What single values mean, alike in contact files, graph files and gap samples."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from smoulder._checks import shown

PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|#n/a|nat|null|none|<na>", re.IGNORECASE)

_NO_LABEL = re.compile(rf"{MISSING.pattern}|[-.?]|\\N|unknown|missing", re.IGNORECASE)
_FLOAT = re.compile(r"-?(0|[1-9]\d{0,15})\.0+|\d(\.\d{1,20})?[eE]\+(0?\d|1[0-5])", re.ASCII)
_LIST_MARK = re.compile(r"\s*[;,|&+/]\s*|\s+")


def listed(items: Iterable[str], most: int = 6) -> str:
    """Items as a sentence gives them: ``a, b and c``."""
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def is_number(text: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return bool(PLAIN_NUMBER.fullmatch(text.replace(",", ".")))


def counts_rows(fields: Sequence[str]) -> bool:
    """Whether a column counts up from 0 or 1, as the row index of pandas or R does."""
    return any(all(f == str(k) for k, f in enumerate(fields, base)) for base in (0, 1))


def numbers_columns(fields: Sequence[str]) -> bool:
    """Whether a row is the header that pandas writes for an index and unnamed columns."""
    return len(fields) > 1 and list(fields) == ["", *map(str, range(len(fields) - 1))]


def whole(text: str) -> str:
    """``41.0`` or ``4.1e+01`` as ``41``, and other text as it is."""
    if _FLOAT.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return text


def respelt(labels: Iterable[str]) -> dict[str, str]:
    """The labels that mean another one, or none, where the nodes are numbered.

    Among whole numbers, ``41.0`` is ``41``, and ``NA`` is missing, which is written ``""``. Among
    other text, every label stays as it is.
    """
    changed, numbered = {}, False
    for label in labels:
        if not label or _NO_LABEL.fullmatch(label):
            changed[label] = ""
        elif INTEGER.fullmatch(label):
            numbered = True
        elif (plain := whole(label)) != label:
            changed[label], numbered = plain, True
        else:
            return {}
    return changed if numbered else {}


def _folded(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text)
    return " ".join(text.casefold().removesuffix(".0").rstrip(".").split())


def _is_list(text: str, known: set[str]) -> bool:
    parts = _LIST_MARK.split(text.strip("[]{}()").replace("'", ""))
    if len(parts) < 2:
        return False
    marked = ";" in text or "|" in text or text[0] == "["
    return marked or (any if "," in text else all)(part in known for part in parts)


def doubts(labels: Sequence[Any]) -> list[str]:
    """Notes on labels that are probably not what was meant."""
    if str not in set(map(type, labels)):
        return []
    notes, texts = [], [label for label in labels if isinstance(label, str)]
    spellings: dict[str, Any] = {}
    twins = [
        (twin, label)
        for label in labels
        if (twin := spellings.setdefault(_folded(str(label)), label)) is not label
    ]
    if twins:
        more = f", as were {len(twins) - 1:,} more such pairs" if twins[1:] else ""
        notes.append(f"{listed(map(shown, twins[0]))} were taken as different nodes{more}.")
    if blank := [text for text in texts if _NO_LABEL.fullmatch(text)]:
        notes.append(
            f"{shown(blank[0])} was taken as the name of a node. If it stands for a missing one,"
            " remove its rows: it would be a hub."
        )
    known = set(texts)
    marked = filter(_LIST_MARK.search, texts)
    if example := next((text for text in marked if _is_list(text, known)), None):
        notes.append(
            f"Some labels, such as {shown(example, 40)}, look like lists of other labels, but each"
            " was taken as one node. If they are lists, give each partner a row of its own."
        )
    return notes
