"""Which rows of a table are contacts, and whether the lines around them were rightly left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Array, Indices
from smoulder._checks import shown
from smoulder._spelling import option
from smoulder.reading.columns.plan import Columns, Plan
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table, distinct_texts
from smoulder.reading.table.delimited import TextTable
from smoulder.reading.table.dialect import split
from smoulder.reading.table.files import JoinedTable


@dataclass
class Kept:
    """A mask of the table's `rows` that still count as contacts, and how many were `skipped`.

    `skip` is the user's ``skip_incomplete``, or None where there is no such option.
    """

    table: Table
    rows: Array
    skip: bool | None
    skipped: int = 0

    def incomplete(self, bad: Any, cause: str, fault: str) -> None:
        """Stop at the `bad` rows, of which `cause` describes the first, or drop and count them."""
        if not (bad := bad & self.rows).any():
            return
        if not self.skip:
            advice = f", or give {option('skip_incomplete', True)} to drop such rows"
            raise self.table.bad_rows(bad, cause, "mend it" + advice * (self.skip is not None))
        self.rows &= ~bad
        self.skipped += int(bad.sum())
        self.table.note("rows-incomplete", f"Rows skipped for {fault}: {bad.sum():,}.")

    def with_both_nodes(
        self, ends: tuple[Columns, Columns], first: Indices, second: Indices
    ) -> None:
        """Stop at the rows that lack a node, or drop them if that was asked."""
        if min(first.min(), second.min()) < 0:
            bad = self.rows & (np.minimum(first, second) < 0)
            parts = ends[int(first[row := int(bad.argmax())] >= 0)]
            word = "" if parts[1:] else str(self.table.frame[parts[0]].iloc[row]).strip()
            missing = f" ({shown(word)} is a missing value)" if word else ""
            self.incomplete(bad, f"lacks a node{missing}", "lacking a node")

    def with_weight(self, column: int) -> Array:
        """Drop the rows whose weight is 0, and return the different weights."""
        codes, texts = distinct_texts(self.table.frame[column])
        weights, title = np.array(list(map(cells.rough_number, texts))), self.table.title(column)
        if zeros := np.count_nonzero(zero := (weights == 0)[codes]):
            self.rows &= ~zero
            told = f"Rows of weight 0 in {title} are not contacts: {zeros:,} dropped."
            remedy = f" To keep them, mark that column with _ in {option('columns')}."
            self.table.note("zero-weights", told + remedy * (self.skip is not None))
        return weights


def check_around(table: Table, plan: Plan, times: Array, labels: list[Any]) -> None:
    """Check the edges of a file, once its columns are known, for contacts that were lost.

    It stops or adds a note for a last line that is cut off, a header or a comment that looks like a
    contact, and files of an archive that overlap in time.
    """
    if isinstance(table, JoinedTable):
        told = (
            f"The archive's {len(table.parts)} files ({cells.listed(table.members, 4)}) were read"
        )
        table.note(
            "members-joined", f"{told} as one recording, with one clock and one set of labels."
        )
        for member, (part, order) in zip(table.members, table.ordered(), strict=True):
            own = Plan(*(tuple(order[k] for k in role) for role in plan[:3]))
            check_around(part, own, times, labels)
            for note in part.notes:
                table.note(note.code, note if "archive" in note else f"In {member}: {note}")
        low, high = (way.reduceat(times, table.starts[:-1]) for way in (np.minimum, np.maximum))
        if (np.sort(low)[1:] < high[np.argsort(low)][:-1]).any():
            table.note(
                "members-overlap",
                "The files overlap in time. If each starts its clock again, they lie on top of"
                " each other: read them one at a time.",
            )
    if not isinstance(table, TextTable):
        return
    time, ends, width = plan.time[-1], (plan.first[0], plan.second[0]), table.frame.shape[1]
    if table.unended and width - 1 in (time, *ends) and len(table.frame) > 10:
        others = table.frame[width - 1].iloc[-10_000:-1]
        final = split(table.unended, table.separator)[-1]
        even = others.dtype.kind == "i" or (width - 1 == time and others.dtype.kind == "O")
        if even and 0 < len(final) < others.astype(str).str.len().min():
            raise table.refusal(
                f"it seems cut off in {table.place(len(table.frame) - 1)}, at {final!r}; if that"
                " line is whole, end it with a line break"
            )
    number, above = table.above or (0, [])
    named = names.names_contacts(above) or cells.numbers_columns(["", *above[1:]])
    nodes = {above[k] for k in ends} if len(above) == width and not named else set()
    known = bool(nodes) and len(nodes.intersection(map(str, labels))) == 2
    if known and table.chosen is None:
        raise table.refusal(
            f"line {number} may be a header, or a contact with a bad time; mend or remove it, or"
            f" give {option('columns')} if it is a header"
        )
    if nodes and above == table.header and (known or cells.is_time(above[time])):
        told = f"Line {number}, {shown(' '.join(above), 40)}, was taken as the header, though it"
        table.note("lines-skipped", f"{told} looks like a contact. If it is one, add a header.")
    rows = ((line.strip(), split(line, table.separator)) for line in table.comments)
    rows = ((line, row) for line, row in rows if len(row) == width and row[0].strip("#%"))
    like = [line for line, row in rows if cells.is_time(row[time].lstrip("#%"))]
    check_comments(table, like, labels if 0 in ends else [])


def check_comments(table: Table, like_rows: list[str], labels: list[Any]) -> None:
    """Note the comments that look like rows, and stop if labels begin as these comments do."""
    marks = {str(label)[0] for label in labels} if like_rows else set()
    if line := next((line for line in like_rows if line[0] in marks), None):
        raise table.refusal(
            f"the line {shown(line, 40)} may be a comment or a contact, as labels start with"
            f" {line[0]}; put the labels in quotes"
        )
    if like_rows:
        told = (
            f"Comments that look like rows: {len(like_rows):,}, such as {shown(like_rows[0], 40)}."
        )
        table.note("lines-skipped", told)
