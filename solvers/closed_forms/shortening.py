"""Making a formula short enough to read: values in place of symbols, and series.

An *entry* is a scalar formula, or one element of a formula that is a matrix.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy

from smoulder._ratios import Ratio, Ratios
from smoulder.errors import InputError

CHANCES = ("q", "y", "lam")
"""The symbols that are probabilities, in the order of an exported function's arguments."""
MAX_ORDER = 20
"""The highest power in a series. By then a series is longer than the formula that it came from."""
_MAX_EXACT_P = 100
"""Past this p, powers and rising factorials of fractions are too long to be of use."""
_DIGITS, _NUDGE = 100, sympy.Rational(1, 10**30)
"""Past `_MAX_EXACT_P`, each fraction is changed by the share `_NUDGE`, which is too small to show,
and rounded to `_DIGITS` digits. The change turns 0 / 0 into its limit, and the digits leave 15
after what then cancels."""


def count_terms(expression: Any) -> int:
    """The terms of all the sums in a formula. Each entry of a matrix counts as one more."""
    if isinstance(expression, sympy.MatrixBase):
        return sum(1 + count_terms(entry) for entry in expression)
    return expression.is_Add * len(expression.args) + sum(map(count_terms, expression.args))


def _factored(expression: Any) -> Any:
    """The expression with each ratio of polynomials in it factored."""
    if expression.is_Atom or not expression.free_symbols:
        return expression
    with suppress(TypeError):
        ratios = Ratios(expression.free_symbols)
        return ratios.factored(ratios.read(expression))
    return expression.func(*map(_factored, expression.args))


def _exactly_at(entry: Any, symbol: Any, value: Any) -> Any:
    """One entry with a fraction for one symbol. What is a ratio of polynomials comes factored."""
    if not entry.has(symbol):
        return entry
    with suppress(TypeError):
        ratios = Ratios(entry.free_symbols)
        # The ratio is first put in lowest terms, so that 0 / 0 gives its limit where it can.
        return ratios.factored(ratios.at(ratios.read(entry), symbol, value))
    if entry.is_Pow and entry.exp.is_Rational:
        base = _exactly_at(entry.base, symbol, value)
        # To simplify the root of a long fraction, SymPy tries to factor it, and overflows.
        long = base.is_Rational and (base.p * base.q).bit_length() > 256
        return sympy.Pow(base, entry.exp, evaluate=not long)
    if entry.is_Mul and symbol.name != "p":
        return sympy.Mul(*(_exactly_at(factor, symbol, value) for factor in entry.args))
    return _factored(entry.subs(symbol, value))


def _with_gammas(entry: Any) -> Any:
    """Rising factorials as ratios of gamma functions, which SymPy does not multiply out."""
    return entry.replace(sympy.rf, lambda x, n: sympy.gamma(x + n) / sympy.gamma(x))


def _is_long(values: Mapping[Any, Any]) -> bool:
    return any(s.name == "p" and v.is_Number and v > _MAX_EXACT_P for s, v in values.items())


def for_length(entry: Any, values: Mapping[Any, Any]) -> Any:
    """The entry, with gamma functions for its rising factorials if `values` has a large p."""
    return _with_gammas(entry) if _is_long(values) else entry


def _roots_taken(expression: Any) -> Any:
    """The expression without those square roots that are exact for probabilities inside (0, 1)."""
    odds = {s: sympy.Dummy(positive=True) for s in expression.free_symbols if s.name in CHANCES}

    def taken(root: Any) -> Any:
        base = _factored(root.base.xreplace({s: t / (1 + t) for s, t in odds.items()}))
        if (simpler := base**root.exp).is_rational_function():
            return _factored(simpler.xreplace({t: s / (1 - s) for s, t in odds.items()}))
        return root

    return expression.replace(lambda e: e.is_Pow and e.exp.is_Rational and e.exp.q == 2, taken)


def at_values(entry: Any, values: Mapping[Any, Any]) -> Any:
    """One entry with fractions in place of symbols."""
    # A number for p makes a ratio of polynomials, in which 0 / 0 cancels. That is far quicker to
    # multiply out if q or y has its value already, and neither alone makes 0 / 0 inside (0, 1).
    early = [s for s, v in values.items() if entry.has(sympy.rf) and 0 < v < 1][:1]
    ordered = sorted(values.items(), key=lambda item: (item[0] not in early, item[0].name != "p"))
    try:
        if _is_long(values):
            near = {s: v if v.is_Integer else (v * (1 + _NUDGE)).evalf(_DIGITS) for s, v in ordered}
            entry = _with_gammas(entry).xreplace(near)
            entry = entry.evalf(15) if entry.has(sympy.Float) else entry
        else:
            for symbol, value in ordered:
                entry = _exactly_at(entry, symbol, value)
    except (ZeroDivisionError, ValueError):
        entry = sympy.nan
    if entry.has(sympy.nan, sympy.zoo):
        point = ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
        raise InputError(
            f"The formula divides by zero at {point}. A series about that point shows how it "
            "behaves there."
        )
    return entry


def _coefficients(ratios: Ratios, ratio: Ratio, x: Any, count: int) -> tuple[int, list[Ratio]]:
    """The lowest power of `x` in a ratio's series, and the first `count` coefficients."""
    (top, above), (bottom, below) = (ratios.by_power(p, x) for p in (ratio.above, ratio.below))
    found: list[Ratio] = []
    for k in range(count):
        known = sum(b * c for b, c in zip(below[1:], found[::-1], strict=False))
        found.append(below[0] ** -1 * ((above[k] if k < len(above) else 0) - known))
    return top - bottom, found


def _algebraic_series(entry: Any, symbol: Any, about: Any, step: Any, order: int) -> Any:
    """The series of a ratio of polynomials, or of its square root. Otherwise, `TypeError`."""
    size, rest = entry.as_coeff_Mul()
    roots = [f for f in sympy.Mul.make_args(rest) if f.is_Pow and f.exp == sympy.S.Half]
    if roots and any(f.free_symbols for f in sympy.Mul.make_args(rest) if f not in roots):
        raise TypeError
    ratios = Ratios(entry.free_symbols)
    ratio = ratios.read(rest**2 if roots else entry)
    ratio = ratios.at(ratio, symbol, about + symbol * step.coeff(symbol))
    lowest = _coefficients(ratios, ratio, symbol, 0)[0] * (sympy.S.Half if roots else 1)
    found = _coefficients(ratios, ratio, symbol, int(sympy.floor(order - lowest)) + 1)[1]
    lead = sympy.S.One
    if roots and found:
        # If g = √f and f starts at 1, then 2 g_k = f_k − Σ g_j g_(k−j), over 0 < j < k.
        lead, square = size * _roots_taken(sympy.sqrt(ratios.factored(found[0]))), found
        found = [square[0] ** 0]
        for term in square[1:]:
            known = sum(a * b for a, b in zip(found[1:], found[:0:-1], strict=True))
            found.append((term * square[0] ** -1 - known) * ratios.read(sympy.S.Half))
    return _added({lowest + k: lead * ratios.factored(c) for k, c in enumerate(found)}, step)


def _added(coefficients: Mapping[Any, Any], step: Any) -> Any:
    return sympy.Add(*(size * step**power for power, size in coefficients.items()))


def step_from(symbol: Any, about: Any) -> Any:
    """What a series is in powers of: `symbol` − `about`, or 1 − `symbol` for a chance near 1."""
    return about - symbol if about == 1 and symbol.name in CHANCES else symbol - about


def series(entry: Any, symbol: Any, about: Any, order: int) -> Any:
    """One entry's series, up to and including the power `order`."""
    if not entry.has(symbol):
        return entry
    step = step_from(symbol, about)
    with suppress(TypeError):
        return _algebraic_series(entry, symbol, about, step, order)
    x = sympy.Dummy(positive=True)
    moved = _with_gammas(entry).subs(symbol, about + x * step.coeff(symbol))
    try:
        found = sympy.series(moved, x, 0, max(order, 0) + 1).removeO()
    except (NotImplementedError, ValueError, sympy.PoleError, sympy.PolynomialError):
        found = sympy.nan
    if found.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.Subs, sympy.Derivative):
        raise InputError(
            f"No series in {symbol} about {about} could be found for this formula. Give its other "
            "symbols values first, or take another point."
        )
    by_power: dict[Any, Any] = {}
    for term in sympy.Add.make_args(sympy.expand_mul(found)):
        size, power = sympy.factor_terms(term).as_coeff_exponent(x)
        if not (power.is_number and power > order):
            by_power[power] = by_power.get(power, 0) + size
    factored = {power: sympy.factor(_roots_taken(size)) for power, size in by_power.items()}
    return _added(factored, step).xreplace({x: step})
