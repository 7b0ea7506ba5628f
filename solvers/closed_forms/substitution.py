"""Numbers in place of symbols, without the loss of digits that SymPy's own `subs` can suffer."""

import functools
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy

from smoulder.errors import InputError
from smoulder.solvers.closed_forms import shortening
from smoulder.solvers.closed_forms.export import value_at

_DIGITS = 100
"""While symbols remain, decimal numbers are combined to this many digits, of which 15 are kept."""


def _is_number(value: Any) -> bool:
    return bool(value.is_Rational or value.is_Float)


def _number(entry: Any, values: Mapping[Any, Any]) -> Any:
    """The value when every symbol has a number. It is exact if they all are, where it can be."""
    rounded = any(value.is_Float for value in values.values())
    algebraic = not entry.has(sympy.Function) and all(
        power.exp.is_Rational for power in entry.atoms(sympy.Pow)
    )
    if algebraic or not rounded:
        with suppress(InputError):
            exact = shortening.at_values(entry, {s: sympy.Rational(v) for s, v in values.items()})
            return exact.evalf() if rounded else exact
    try:
        value = value_at(entry, values)
    except KeyError:  # The user has put in a function that exports do not know.
        return _partly(entry, values)
    return sympy.zoo if math.isinf(value) else sympy.S(value)


def _partly(entry: Any, values: Mapping[Any, Any]) -> Any:
    """The expression that is left when some symbols remain."""
    long = {s: sympy.Float(v, _DIGITS) if v.is_Float else v for s, v in values.items()}
    found = shortening.for_length(entry, values).subs(long, simultaneous=True)
    if found.has(sympy.nan, sympy.zoo) and all(map(_is_number, values.values())):
        with suppress(InputError):
            return shortening.at_values(entry, {s: sympy.Rational(v) for s, v in values.items()})
    return found.xreplace({x: sympy.Float(x, 15) for x in found.atoms(sympy.Float)})


@functools.cache
def _remembering(kind: Any) -> Any:
    """A subclass of `kind` (Add, Mul or Pow) whose `subs` starts again from the whole formula.

    `Formula.subs` must return a SymPy expression, on which the next step is SymPy's own `subs`.
    That would put floats into what is left of the formula, and could keep no correct digit.
    """

    def subs(self: Any, *given: Any, **options: Any) -> Any:
        pairs: Any = [given] if len(given) == 2 else given[0]
        unordered = isinstance(pairs, Mapping | sympy.Dict)
        pairs = list(pairs.items() if unordered else pairs)
        symbols = {key: s for s in self.free_symbols for key in (s, s.name)}
        numbers = {symbols[k]: sympy.S(v) for k, v in pairs[::-1] if k in symbols}
        simple = all(isinstance(k, str | sympy.Symbol) for k, _ in pairs)
        if self.origin and simple and all(map(_is_number, numbers.values())):
            return substituted(self.origin[0], self.origin[1] | numbers)
        return kind(*self.args).subs(dict(pairs) if unordered else pairs, **options)

    members = {
        "origin": None,
        "subs": subs,
        "func": kind,
        "__eq__": lambda self, other: isinstance(other, kind) and self.args == other.args,
        "__hash__": kind.__hash__,
        "__reduce_ex__": lambda self, _: (kind, self.args),
    }
    return type(kind.__name__, (kind,), members)


def substituted(entry: Any, values: Mapping[Any, Any]) -> Any:
    """One entry with SymPy's numbers or expressions in place of symbols."""
    symbols = entry.free_symbols
    values = {symbol: value for symbol, value in values.items() if symbol in symbols}
    numbers = {symbol: value for symbol, value in values.items() if _is_number(value)}
    if symbols and len(numbers) == len(symbols):
        return _number(entry, numbers)
    found = _partly(entry, values)
    if type(found) not in (sympy.Add, sympy.Mul, sympy.Pow) or not found.free_symbols:
        return found
    others = {symbol: value for symbol, value in values.items() if symbol not in numbers}
    if any(value.free_symbols & numbers.keys() for value in others.values()):
        entry, numbers = found, {}  # A symbol that was given a number has come back.
    elif others:
        entry = entry.subs(others, simultaneous=True)
    kept = sympy.Expr.__new__(_remembering(found.func), *found.args)
    kept.is_commutative, kept.origin = True, (entry, numbers)
    return kept
