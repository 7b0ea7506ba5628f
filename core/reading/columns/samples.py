"""What a column holds, judged from evenly spaced rows."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from smoulder.reading.table import cells
from smoulder.reading.table.base import distinct_texts

SAMPLE = 50_000  # Among so many rows, the labels of two ends overlap even with a million nodes.


class Column:
    """A sample of a column, whose values are `dated`, times `of_day`, `numeric`, or else words."""

    def __init__(self, values: pd.Series) -> None:
        self.stride = max(1, len(values) // SAMPLE)
        self.values, self._head = values.iloc[:: self.stride], values.iloc[:1000]
        spread = self.values.iloc[:: max(1, len(self.values) // 100)].tolist()
        kind = values.dtype.kind
        self.dated = kind == "M" or (kind == "O" and cells.mostly(cells.is_date, spread))
        clocked = kind == "O" and cells.mostly(cells.TIME_OF_DAY.fullmatch, spread)
        self.of_day = kind == "m" or clocked
        self.timed = kind in "iufmM" or cells.mostly(cells.is_time, spread)
        self.numeric = self.timed and not (self.dated or self.of_day)
        words = {str(value).strip().lower() for value in spread} - {"", "na", "nan"}
        self.truth = bool(words) and (words <= {"true", "false"} or words <= {"yes", "no"})
        self.empty = all(value is None or str(value) == "" for value in spread)
        self.spare = self.empty
        """Whether the column is known to be neither the time nor a node."""

    @cached_property
    def texts(self) -> Any:
        codes, texts = distinct_texts(self.values)
        return np.array(texts, object)[codes]

    @cached_property
    def keys(self) -> Any:
        """The values in a form that compares across columns."""
        if self.values.dtype.kind in "iuf":
            return self.values.to_numpy(float, na_value=np.nan)
        if self.values.dtype.kind == "M":
            return pd.DatetimeIndex(self.values).asi8
        if not self.numeric:
            return self.texts
        codes, texts = distinct_texts(self.values)
        return np.array(list(map(cells.rough_number, texts)))[codes]

    @cached_property
    def finite(self) -> Any:
        return self.keys[np.isfinite(self.keys)] if self.numeric else np.empty(0)

    @cached_property
    def distinct(self) -> int:
        return len(pd.unique(self.keys))

    @cached_property
    def fractional(self) -> bool:
        return bool((self.finite != np.rint(self.finite)).any())

    @property
    def flat(self) -> bool:
        """Whether the values are all one, or only 0 and 1."""
        binary = self.finite.size > 3 and bool(np.isin(self.finite, (0, 1)).all())
        return binary or (self.distinct == 1 and len(self.values) > 2)

    @property
    def size(self) -> float:
        """The order of magnitude of the largest value."""
        return math.log10(1 + np.abs(self.finite).max(initial=0))

    @property
    def in_order(self) -> bool:
        return self.finite.size > 0 and bool((np.diff(self.finite) >= 0).all())

    @cached_property
    def counts_rows(self) -> bool:
        codes, texts = distinct_texts(self._head)
        return cells.counts_rows([cells.whole(texts[code]) for code in codes])

    @property
    def by_ones(self) -> bool:
        """Whether the values count up in ones, from any start, as a slice's row index does."""
        return self.finite.size > 1 and bool((np.diff(self.finite) == self.stride).all())

    def shared(self, other: "Column") -> float:
        """The share of labels that both columns have, out of the column with fewer labels."""
        numeric = self.numeric and other.numeric
        left, right = (set(pd.unique(c.finite if numeric else c.texts)) for c in (self, other))
        return len(left & right) / max(1, min(len(left), len(right)))

    def follows(self, times: Any) -> bool:
        """Whether the column only repeats these times more coarsely, as a count of days does."""
        codes = pd.factorize(self.keys, use_na_sentinel=False)[0][np.argsort(times, kind="stable")]
        changes, ordered = np.flatnonzero(np.diff(codes)), np.sort(times)
        if changes.size == times.size - 1 and times.size < 10:  # So few rows may agree by chance.
            return False
        return changes.size == codes.max() and bool((ordered[changes] < ordered[changes + 1]).all())
