"""What every result can do: print itself, and convert to a dict or a DataFrame."""

import dataclasses
import html
import math
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

from smoulder._checks import is_sympy
from smoulder._internal import internal

if TYPE_CHECKING:
    import pandas as pd

R = TypeVar("R", bound="Result")


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def result(cls: type[R]) -> type[R]:
    """Make a subclass of `Result` a frozen, keyword-only dataclass that keeps the shared repr."""
    return dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)


class Result:
    """Base of all results. Fields whose names start with ``_`` are not part of the answer."""

    _computed: ClassVar[tuple[str, ...]] = ()
    """Properties that belong to the answer, but are worked out only on demand."""

    _columns: ClassVar[tuple[str, ...]] = ()
    """The arrays of one length that make up `to_frame`."""

    _last: ClassVar[tuple[str, ...]] = ()
    """Fields that are shown after all others, although a base class declares them first."""

    @classmethod
    @internal
    def answer_names(cls) -> list[str]:
        fields = [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]
        first, *rest = [name for name in fields if name not in cls._last]
        names = [first, *cls._computed, *rest, *(name for name in cls._last if name in fields)]
        return [name for name in names if not name.startswith("_")]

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
        return [(name, brief(value)) for name, value in self.to_dict().items() if value is not None]

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        return "\n".join([type(self).__name__, *(f"  {n:<{width}}  {text}" for n, text in rows)])

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        body = "".join(
            f"<tr>{cell('th', name)}{cell('td', html.escape(text))}</tr>"
            for name, text in self._rows()
        )
        return f"<table><caption>{type(self).__name__}</caption>{body}</table>"


def brief(value: Any, digits: int = 10) -> str:
    """A value on one line: numbers rounded, long arrays and tables summarised."""
    if isinstance(value, float):
        return "undefined" if math.isnan(value) else f"{value:.{digits}g}"
    if hasattr(value, "columns"):
        return f"table of {len(value):,} rows ({', '.join(map(str, value.columns))})"
    if getattr(value, "ndim", 0) > 1:
        return "array of " + " × ".join(f"{size:,}" for size in value.shape)
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        head = ", ".join(brief(item, 6) for item in list(value[:6]))
        return f"[{head}]" if len(value) <= 6 else f"[{head}, …] ({len(value):,} values)"
    if isinstance(value, Result):
        return type(value).__name__
    if is_sympy(value):
        if value.is_Matrix:
            return "matrix of {} × {}".format(*value.shape)
        if value.is_number and any(abs(n.p) + n.q > 10**60 for n in value.atoms() if n.is_Rational):
            return f"about {value.evalf(digits)}"
    return str(value)


def mean_and_stderr(samples: Any) -> tuple[float, float]:
    """The mean of independent samples and its standard error, which one sample leaves undefined."""
    mean = float(samples.mean())
    if samples.size < 2 or not math.isfinite(mean):
        return mean, math.nan
    return mean, float(samples.std(ddof=1)) / math.sqrt(samples.size)
