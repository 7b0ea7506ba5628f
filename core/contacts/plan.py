"""What each column of a table of contacts is used for."""

from dataclasses import dataclass
from typing import NamedTuple

from smoulder.contacts.table import Table

Columns = tuple[int, ...]


class Layout(NamedTuple):
    """One reading of a table: a column for the time, and one for each end."""

    time: int
    first: int
    second: int


@dataclass
class Plan:
    """The columns in use. A time or a node may be joined from several."""

    time: Columns
    first: Columns
    second: Columns
    end: Columns = ()
    duration: int | None = None
    state: int | None = None
    """The column that says whether a row opens or closes a contact."""
    weight: int | None = None

    @property
    def used(self) -> set[int]:
        single = {k for k in (self.duration, self.state, self.weight) if k is not None}
        return {*self.time, *self.first, *self.second, *self.end, *single}

    def titles(self, table: Table) -> dict[str, str]:
        """What a user would call the columns of the time and of the two ends."""
        roles = {"time": self.time, "first": self.first, "second": self.second}
        return {role: " + ".join(map(table.title, parts)) for role, parts in roles.items()}
