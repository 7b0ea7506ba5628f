"""What every result can do: hold notes, print itself, and convert to a dict or a DataFrame."""

import dataclasses
import functools
import html
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, dataclass_transform

from smoulder import _printing
from smoulder._internal import internal
from smoulder.notes import Note, Notes, gather, joined
from smoulder.notes.inputs import Noted

if TYPE_CHECKING:
    import pandas as pd

R = TypeVar("R", bound="Result")


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def result(cls: type[R]) -> type[R]:
    """Make a subclass of `Result` a frozen, keyword-only dataclass that keeps the shared repr."""
    cls = dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
    fill = cls.__init__

    @functools.wraps(fill)
    def init(self: Any, *, notes: Any = (), note: Any = None, **fields: Any) -> None:
        # An extension may give its note as plain text, under the name `note`.
        fill(self, notes=gather(note, notes), **fields)

    cls.__init__ = init  # type: ignore[method-assign, assignment]
    return cls


@result
class Result(Noted):
    """Base of all results. Fields whose names start with ``_`` are not part of the answer.

    Attributes
    ----------
    notes : tuple of Note
        Why a value is infinite, missing or doubtful, and how the inputs were read. Those that
        could change the answer come first.
    """

    notes: Sequence[Note] = ()

    _computed: ClassVar[tuple[str, ...]] = ()
    """Properties that belong to the answer, but are worked out only on demand."""

    _columns: ClassVar[tuple[str, ...]] = ()
    """The arrays of one length that make up `to_frame`."""

    _last: ClassVar[tuple[str, ...]] = ()
    """Fields that are shown after all others, although a base class declares them first."""

    _stderr_of: ClassVar[str | None] = None
    """The field whose standard error is `stderr`, unless it is the one just before that."""

    @property
    def note(self) -> str | None:
        """The texts of `notes`, joined, or None if there are none."""
        return joined(self.notes)

    @internal
    def with_notes(self, *notes: Note | Iterable[Note | None] | None) -> Self:
        """This result with these notes as well."""
        more = gather(self.notes, *notes)
        return self if more == self.notes else dataclasses.replace(self, notes=more)

    def _input_notes(self) -> Notes:
        return tuple(self.notes)

    @classmethod
    @internal
    def answer_names(cls) -> list[str]:
        fields = [field.name for field in dataclasses.fields(cls) if field.name != "notes"]
        first, *rest = [name for name in fields if name not in cls._last]
        names = [first, *cls._computed, *rest, *(name for name in cls._last if name in fields)]
        return [*(name for name in names if not name.startswith("_")), "note", "notes"]

    def to_dict(self) -> dict[str, Any]:
        """The answer's values by name."""
        return {name: getattr(self, name) for name in self.answer_names()}

    def to_frame(self) -> "pd.DataFrame":
        """The result's table, or its values as one row where it has none."""
        import pandas as pd

        if self._columns:
            return pd.DataFrame({name: getattr(self, name) for name in self._columns})
        return pd.DataFrame([self.to_dict()])

    def _rows(self) -> list[tuple[str, str]]:
        """The names and the texts that are printed, apart from the notes."""
        values = {name: value for name, value in self.to_dict().items() if value is not None}
        values.pop("note", None)
        values.pop("notes", None)
        return _printing.rows(values, self._stderr_of)

    def _printed(self) -> list[tuple[str, str]]:
        return [*self._rows(), *(("note", note) for note in self.notes)]

    def __repr__(self) -> str:
        rows = self._printed()
        width = max(len(name) for name, _ in rows)
        return "\n".join([type(self).__name__, *(f"  {n:<{width}}  {text}" for n, text in rows)])

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        body = "".join(
            f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(text))}</tr>"
            for name, text in self._printed()
        )
        return f"<table><caption>{type(self).__name__}</caption>{body}</table>"


def mean_and_stderr(samples: Any) -> tuple[float, float]:
    """The mean of independent samples and its standard error, which one sample leaves undefined."""
    mean = float(samples.mean())
    if samples.size < 2 or not math.isfinite(mean):
        return mean, math.nan
    return mean, float(samples.std(ddof=1)) / math.sqrt(samples.size)
