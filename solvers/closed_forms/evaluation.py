"""Evaluating a formula to 1e-9. Exported files hold a copy, so it imports nothing of smoulder."""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy

# What follows keeps the formula's digits. A sum of large terms with a small result loses some, so
# each sum reports its loss, and the points that lose too many are done again with more digits.

Form = Callable[..., Any]


@functools.cache
def _coefficients(terms: str) -> Any:
    """A polynomial's coefficients of x^i (1 − x)^(n − i), with an axis for each of its arguments.

    In that form its terms hardly cancel between 0 and 1. Each of `terms` lists the powers of the
    arguments themselves, and then the coefficient.
    """
    rows = [[int(number) for number in term.split(",")] for term in terms.split()]
    table = numpy.zeros(numpy.max([row[:-1] for row in rows], 0) + 1, object)
    for *powers, size in rows:
        table[tuple(powers)] = size
    for axis in range(table.ndim):
        along = numpy.moveaxis(table, axis, 0)
        for k in range(1, len(along)):  # What is there so far is multiplied by x + (1 − x).
            along[1 : k + 1] = along[1 : k + 1] + along[:k]
    return table


def _contracted(table: Any, points: list[Any]) -> tuple[Any, Any]:
    """The polynomial at each point, and the sum of its terms' sizes."""
    powers = (numpy.arange(size, dtype=table.dtype) for size in table.shape)
    bases = [
        x[:, None] ** k * (1 - x[:, None]) ** k[::-1] for x, k in zip(points, powers, strict=True)
    ]
    sums = []
    for values, (first, *rest) in ((table, bases), (abs(table), map(abs, bases))):
        values = first @ values.reshape(len(values), -1)
        for basis in rest:
            values = (basis[:, None] @ values.reshape(*basis.shape, -1))[:, 0]
        sums.append(values[:, 0])
    return sums[0], sums[1]


class _Floats:
    """Arithmetic on NumPy arrays. `loss` bounds the factor by which sums have magnified errors."""

    one: Any = 1.0
    exp: Any = numpy.exp
    log: Any = numpy.log
    sqrt: Any = numpy.sqrt

    def __init__(self) -> None:
        self.loss: Any = 1.0

    def add(self, *terms: Any) -> Any:
        total, size = sum(terms), sum(map(abs, terms))
        self.loss = self.loss * numpy.where(size == 0, 1, size / abs(total))
        return total

    def gamma(self, *arguments: Any) -> Any:
        raise FloatingPointError  # NumPy has none of these functions.

    lambert = rising = gamma

    def power(self, base: Any, exponent: Any) -> Any:
        self.loss = self.loss * numpy.maximum(abs(exponent), 1)
        return base**exponent

    def polynomial(self, terms: str, *arguments: Any) -> Any:
        table, points = _coefficients(terms).astype(float), [x.ravel() for x in arguments]
        total, size = numpy.empty((2, points[0].size))
        with numpy.errstate(under="ignore"):
            for start in range(0, total.size, 1024):  # A few points at a time bound the memory.
                part = slice(start, start + 1024)
                total[part], size[part] = _contracted(table, [x[part] for x in points])
        # Near the smallest float, terms that matter may have been lost.
        loss = numpy.where(size > 1e-280 * abs(table).max(), size / abs(total), math.inf)
        self.loss = self.loss * loss.reshape(arguments[0].shape)
        return total.reshape(arguments[0].shape)


@functools.lru_cache(maxsize=1024)
def _gamma(digits: int, *arguments: Any) -> Any:
    import mpmath

    return mpmath.gammainc(*arguments)


class _Digits:
    """The arithmetic of `_Floats` on single numbers, at mpmath's working precision."""

    def __init__(self) -> None:
        import mpmath

        self.one, self.exp, self.log, self.sqrt = mpmath.mpf(1), mpmath.exp, mpmath.log, mpmath.sqrt
        self.rising, self._lambert = mpmath.rf, mpmath.lambertw
        self.loss, self.inf, self.digits = self.one, mpmath.inf, mpmath.mp.dps

    def add(self, *terms: Any) -> Any:
        return self._checked(sum(terms), sum(map(abs, terms)))

    def _checked(self, total: Any, size: Any) -> Any:
        if size:
            self.loss *= size / abs(total) if total else self.inf
        return total

    def power(self, base: Any, exponent: Any) -> Any:
        self.loss *= max(abs(exponent), 1)
        return base**exponent

    def polynomial(self, terms: str, *arguments: Any) -> Any:
        total, size = _contracted(_coefficients(terms), [numpy.array([x]) for x in arguments])
        return self._checked(total[0], size[0])

    def lambert(self, x: Any) -> Any:
        value = self._lambert(x)
        self.loss *= max(1 / abs(1 + value), 1)
        return value

    def gamma(self, order: Any, start: Any, end: Any, regularised: bool) -> Any:
        return _gamma(self.digits, order, start, self.inf if end is None else end, regularised)


def _with_more_digits(forms: list[Form], point: list[float], nudge: float = 0.0) -> float:
    """The value at one point, from whichever form keeps 20 digits. NaN if none does.

    `nudge` first moves the point by about that share of itself, to step off a 0 / 0.
    """
    import mpmath

    value = math.nan
    for digits in (40, 160, 640, 2560):
        for form in forms:
            with mpmath.workdps(digits + 100 * bool(nudge)):
                f = _Digits()
                moved = (x + f.one * nudge * (x or 1) / (k + 1.5) for k, x in enumerate(point))
                try:
                    value = form(f, *moved)
                except (ZeroDivisionError, ValueError, mpmath.mp.NoConvergence):
                    value = math.nan
                if mpmath.isfinite(value) and f.loss * 10**20 < mpmath.mpf(10) ** f.digits:
                    return math.nan if mpmath.im(value) else float(mpmath.re(value))
                if not f.loss < f.inf and len(forms) == 1 and digits > 160:
                    return 0.0 if value == 0 else math.nan
    return math.nan


def at_point(forms: list[Form], point: list[float], rough: float) -> float:
    """The value at a point where floats gave only `rough`. At a 0 / 0, it is the limit."""
    if not all(map(math.isfinite, point)):
        return math.nan
    value = _with_more_digits(forms, point)
    if math.isnan(value) and len(forms) == 1:
        value, nearer = (_with_more_digits(forms, point, nudge) for nudge in (1e-40, 1e-50))
        if math.isinf(rough) and abs(nearer) > 1e3 * abs(value):
            return rough
        return nearer if math.isclose(value, nearer, rel_tol=1e-12) else math.nan
    return value


def _evaluate(forms: list[Form], *arguments: Any, ranges: Any = ()) -> Any:
    """A formula's values, good to 1e-9. `forms` are equal ways of writing it.

    Each of `ranges` is an argument with its least and its greatest value. Outside them it is NaN.
    """
    arrays = numpy.broadcast_arrays(*(numpy.asarray(value, float) for value in arguments))
    f, values = _Floats(), numpy.full(numpy.broadcast_shapes(*(a.shape for a in arrays)), math.nan)
    strict = numpy.errstate(all="ignore", under="raise", over="raise")
    with contextlib.suppress(FloatingPointError, OverflowError), strict:
        values[...] = forms[0](f, *arrays)
    outside = numpy.zeros(values.shape, bool)
    for argument, least, most in ranges:
        outside |= (numpy.asarray(argument, float) < least) | (
            numpy.asarray(argument, float) > most
        )
    values[outside] = math.nan
    for place in numpy.argwhere(~(outside | numpy.isfinite(values) & (f.loss < 300))):
        point = [float(array[tuple(place)]) for array in arrays]
        values[tuple(place)] = at_point(forms, point, values[tuple(place)])
    if numpy.isnan(values).any():
        first = [float(array[numpy.isnan(values)][0]) for array in arrays]
        message = f"The formula has no value, or none good to 1e-9, at {first}: it is NaN there."
        warnings.warn(message, stacklevel=3)
    return values[()]
