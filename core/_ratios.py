"""Ratios of polynomials with whole coefficients, in FLINT.

SymPy's own arithmetic takes minutes on polynomials of thousands of terms, where FLINT's takes
milliseconds. So large formulas are worked out here, and handed back as SymPy expressions.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import flint
import sympy

_MAX_POWER = 1000
"""A higher power is not multiplied out: its terms would have hundreds of digits each."""


class Ratio:
    """The fraction `above` / `below` of two FLINT polynomials, kept in lowest terms.

    It can be added to, or multiplied by, another ratio or a whole number.
    """

    def __init__(self, above: Any, below: Any) -> None:
        if not below.is_one():
            if below.is_zero():
                raise ZeroDivisionError
            common = above.gcd(below)
            above, below = above / common, below / common
        self.above, self.below = above, below

    def _like(self, value: Any) -> "Ratio":
        if isinstance(value, Ratio):
            return value
        constant = self.above.context().constant
        return Ratio(constant(int(value)), constant(1))

    def __add__(self, value: Any) -> "Ratio":
        other = self._like(value)
        if self.below == other.below:
            return Ratio(self.above + other.above, self.below)
        common = self.below.gcd(other.below)
        mine, theirs = self.below / common, other.below / common
        return Ratio(self.above * theirs + other.above * mine, self.below * theirs)

    def __mul__(self, value: Any) -> "Ratio":
        other = self._like(value)
        return Ratio(self.above * other.above, self.below * other.below)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, value: Any) -> "Ratio":
        return self + value * -1

    def __rsub__(self, value: Any) -> "Ratio":
        return self * -1 + value

    def __pow__(self, power: int) -> "Ratio":
        above, below = (self.above, self.below) if power >= 0 else (self.below, self.above)
        return Ratio(above ** abs(power), below ** abs(power))


class Ratios:
    """Conversions between SymPy and `Ratio`, and algebra on ratios, for one set of symbols."""

    def __init__(self, symbols: Iterable[Any]) -> None:
        # In SymPy's own order, factors come out with the signs that `sympy.factor` gives them.
        self.symbols = sympy.Poly(sympy.Add(*symbols)).gens
        self.context = flint.fmpz_mpoly_ctx.get(("x", len(self.symbols)), "lex")
        self._one = self.context.constant(1)

    def whole(self, polynomial: Any) -> Ratio:
        """A FLINT polynomial as a ratio."""
        return Ratio(polynomial, self._one)

    def read(self, expression: Any) -> Ratio:
        """A SymPy expression as a ratio. It raises `TypeError` if it is not one."""
        if expression.is_Symbol:
            return self.whole(self.context.gen(self.symbols.index(expression)))
        if expression.is_Rational:
            return Ratio(self._one * int(expression.p), self._one * int(expression.q))
        if expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= _MAX_POWER:
            return self.read(expression.base) ** int(expression.exp)
        if not (expression.is_Add or expression.is_Mul):
            raise TypeError("This is not a ratio of polynomials.")
        combine = Ratio.__add__ if expression.is_Add else Ratio.__mul__
        return functools.reduce(combine, map(self.read, expression.args))

    def by_power(self, polynomial: Any, symbol: Any) -> tuple[int, list[Ratio]]:
        """The lowest power of `symbol` in a polynomial, and the coefficients from that one on."""
        axis = self.symbols.index(symbol)
        parts: dict[int, dict[tuple[Any, ...], Any]] = defaultdict(dict)
        for ks, size in polynomial.terms():
            parts[int(ks[axis])][*ks[:axis], 0, *ks[axis + 1 :]] = size
        powers = range(min(parts, default=0), max(parts, default=0) + 1)
        return powers[0], [self.whole(self.context.from_dict(parts[k])) for k in powers]

    def at(self, ratio: Ratio, symbol: Any, value: Any) -> Ratio:
        """A ratio with a SymPy expression in place of one symbol."""
        x = self.read(value)

        def horner(polynomial: Any) -> Ratio:
            lowest, sizes = self.by_power(polynomial, symbol)
            return functools.reduce(lambda total, size: total * x + size, sizes[::-1]) * x**lowest

        return horner(ratio.above) * horner(ratio.below) ** -1

    def expanded(self, polynomial: Any) -> Any:
        """A FLINT polynomial in SymPy."""
        return sympy.Add(
            *(
                sympy.Mul(int(size), *(x ** int(k) for x, k in zip(self.symbols, ks, strict=True)))
                for ks, size in polynomial.terms()
            )
        )

    def factors(self, polynomial: Any) -> tuple[Any, list[tuple[Any, int]]]:
        """A polynomial's constant factor, and its irreducible factors with their powers."""
        # Over the integers, python-flint 0.9 overflows as it sorts factors with large coefficients.
        rational = flint.fmpq_mpoly_ctx.get(self.context.names(), "lex")
        size, powers = rational.from_dict(polynomial.to_dict()).factor()
        terms = (({ks: int(c) for ks, c in factor.terms()}, power) for factor, power in powers)
        return size, [(self.context.from_dict(factor), power) for factor, power in terms]

    def factored(self, ratio: Ratio) -> Any:
        """A ratio in SymPy, as a product of powers of polynomials that have no factors."""
        if ratio.above.is_zero():
            return sympy.S.Zero
        (top, above), (bottom, below) = self.factors(ratio.above), self.factors(ratio.below)
        powers = [*above, *((factor, -power) for factor, power in below)]
        product = sympy.Mul(*(self.expanded(factor) ** int(power) for factor, power in powers))
        size = sympy.Rational(int(top), int(bottom))
        # SymPy would multiply a lone sum out.
        return sympy.Mul(size, product, evaluate=not product.is_Add or abs(size) == 1)

    def solve(self, system: Sequence[Sequence[Any]], right: Sequence[Any]) -> list[Ratio]:
        """Solve a linear system by Bareiss's elimination, in which every division is exact."""
        one, size = self.whole(self._one), len(right)
        column, scale = _over_one_denominator([one * value for value in right])
        rows = []
        for entries, last in zip(system, column, strict=True):
            row, below = _over_one_denominator([one * entry for entry in entries])
            rows.append([*row, last * below])
        # A row with a zero below the pivot is left as it is, so each keeps a divisor of its own.
        divisors, pivot = [self._one] * size, self._one
        for k in range(size):
            best = next(i for i in range(k, size) if not rows[i][k].is_zero())
            rows[k], rows[best] = rows[best], rows[k]
            divisors[k], divisors[best] = divisors[best], divisors[k]
            if divisors[k] != pivot:
                rows[k] = [entry * pivot / divisors[k] for entry in rows[k]]
            pivot = rows[k][k]
            for i in range(k + 1, size):
                if not (lead := rows[i][k]).is_zero():
                    pairs = zip(rows[i], rows[k], strict=True)
                    rows[i] = [(pivot * a - lead * b) / divisors[i] for a, b in pairs]
                    divisors[i] = pivot
        solved: list[Any] = []  # The last unknowns, each times the determinant.
        for k in reversed(range(size)):
            known = sum(a * b for a, b in zip(rows[k][k + 1 : size], solved, strict=True))
            solved.insert(0, (pivot * rows[k][size] - known) / rows[k][k])
        below = pivot * scale
        return [Ratio(above, below) for above in solved]


def _over_one_denominator(ratios: list[Ratio]) -> tuple[list[Any], Any]:
    """The numerators of `ratios` over their least common denominator, and that denominator."""
    below = functools.reduce(lambda a, b: a * (b / a.gcd(b)), (ratio.below for ratio in ratios))
    return [ratio.above * (below / ratio.below) for ratio in ratios], below
