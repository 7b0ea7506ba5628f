"""A closed form as a Python file that keeps its digits."""

import inspect
import keyword
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import sympy

from smoulder._ratios import Ratios
from smoulder.errors import InputError
from smoulder.links.dar_parameters import MAX_LONG_P
from smoulder.solvers.closed_forms import evaluation
from smoulder.solvers.closed_forms.shortening import CHANCES

_MAX_WRITTEN_TERMS = 40
"""A longer polynomial in probabilities is quicker to evaluate from a table of its coefficients."""

_RANGES = dict.fromkeys(CHANCES, (0, 1)) | {"p": (1, MAX_LONG_P)}
"""The least and the greatest value that a symbol can have in a model."""

_LOWER, _UPPER = sympy.Function("lower"), sympy.Function("upper")
"""The two regularised incomplete gamma functions."""

_Table = sympy.Function("table")
"""Wraps a symbol whose name is code, so that it is not taken for a number that the user gave."""

_CALLS = {
    _Table: "{}",
    sympy.exp: "f.exp({})",
    sympy.log: "f.log({})",
    sympy.LambertW: "f.lambert({})",
    sympy.rf: "f.rising({}, {})",
    sympy.Abs: "abs({})",
    sympy.gamma: "f.gamma({}, 0, None, False)",
    sympy.uppergamma: "f.gamma({}, {}, None, False)",
    _LOWER: "f.gamma({}, 0, {}, True)",
    _UPPER: "f.gamma({}, {}, None, True)",
}


def _complement(chance: Any) -> Any:
    """A symbol for 1 − chance, which SymPy would otherwise merge into the sum around it."""
    return sympy.Symbol(f"not_{chance}")


def _tabulated(total: Any) -> Any:
    """A long polynomial, as the code that evaluates it from its coefficients."""
    ratios = Ratios(total.free_symbols)
    ratio = ratios.read(total)
    terms = " ".join(",".join(map(str, (*powers, size))) for powers, size in ratio.above.terms())
    code = f'f.polynomial("{terms}", {", ".join(map(str, ratios.symbols))})'
    return _Table(sympy.Symbol(code)) / ratios.factored(ratios.whole(ratio.below))


def _without_cancellation(total: Any) -> Any:
    """A polynomial in probabilities as a sum of terms like q^i (1 − q)^j, if they share a sign.

    Expanded in powers of q, such a polynomial loses all its digits in floats as q → 1.
    """
    symbols = sorted(total.free_symbols, key=str)
    if not symbols or not total.is_polynomial() or any(s.name not in CHANCES for s in symbols):
        return total
    if len(total.args) > _MAX_WRITTEN_TERMS:
        return _tabulated(total)
    polynomial = sympy.Poly(total, *symbols)
    degrees, terms = polynomial.degree_list(), polynomial.as_dict()
    for axis, degree in enumerate(degrees):
        raised: dict[tuple[int, ...], Any] = defaultdict(int)
        for powers, coefficient in terms.items():
            spare = degree - powers[axis]
            for extra in range(spare + 1):
                key = (*powers[:axis], powers[axis] + extra, *powers[axis + 1 :])
                raised[key] += coefficient * math.comb(spare, extra)
        terms = {powers: value for powers, value in raised.items() if value}
    if len({bool(value > 0) for value in terms.values()}) > 1:
        return total

    def nested(axis: int, group: list[tuple[int, ...]]) -> Any:
        if axis == len(symbols):
            return terms[group[0]]
        x, degree = symbols[axis], degrees[axis]
        return sympy.Add(
            *(
                x**power * _complement(x) ** (degree - power) * nested(axis + 1, list(part))
                for power, part in groupby(group, itemgetter(axis))
            )
        )

    return nested(0, sorted(terms))


def _equal_forms(entry: Any) -> list[Any]:
    """Ways of writing one value. A difference of chances near 1 is also written by their tails."""
    # The special cases of a Piecewise are limits of its general one, and are evaluated as such.
    entry = entry.replace(sympy.Piecewise, lambda general, *special: general[0])
    if not entry.has(sympy.lowergamma):
        sums = (total for total in entry.atoms(sympy.Add) if total.is_polynomial())
        return [entry.xreplace({total: _without_cancellation(total) for total in sums})]
    lower = entry.replace(sympy.lowergamma, lambda a, x: sympy.gamma(a) * _LOWER(a, x))
    tails = sympy.fraction(lower.replace(_LOWER, lambda a, x: 1 - _UPPER(a, x)))
    return [lower, sympy.expand(tails[0]) / sympy.expand(tails[1])]


def _code(node: Any) -> str:
    """An expression as Python code, safe to use as a factor. ``f`` is `evaluation`'s arithmetic."""
    if node.is_Symbol or node.is_Integer:
        return f"({node})" if node.is_negative and node.is_Integer else str(node)
    if node.is_Rational:
        return f"(f.one * {node.p} / {node.q})"
    if node.is_Mul:
        above, below = sympy.fraction(node)
        if below != 1:
            return f"(f.one * {_code(above)} / ({_code(below)}))"
        return " * ".join(map(_code, node.args))
    parts = [_code(part) for part in node.args]
    if node.is_Add:
        # The sum of two given numbers is rounded once, and magnifies no error.
        exact = len(parts) == 2 and all(
            t.is_Integer or t.is_Symbol or (-t).is_Symbol for t in node.args
        )
        exact = exact and not any(s.name.startswith("not_") for s in node.free_symbols)
        return f"({' + '.join(parts)})" if exact else f"f.add({', '.join(parts)})"
    if node.is_Pow:
        base, power = (p if a.is_Atom else f"({p})" for a, p in zip(node.args, parts, strict=True))
        if not (node.exp.is_number or node.base.is_Atom):  # The base's rounding is magnified.
            return f"f.power({base}, {power})"
        return f"f.sqrt({parts[0]})" if node.exp == sympy.S.Half else f"{base} ** {power}"
    return _CALLS[node.func].format(*parts)


def _forms(entry: Any, names: str) -> str:
    """The code of a list of functions, each of which gives the entry's value."""
    texts = (re.sub(r"\bnot_(\w+)", r"(1 - \1)", _code(form)) for form in _equal_forms(entry))
    return f"[{', '.join(f'lambda f, {names}: {text}' for text in texts)}]"


def value_at(entry: Any, values: Mapping[Any, Any]) -> float:
    """An entry's value as an exported function would find it with mpmath. A pole gives inf."""
    # Only names of our own are run as code, whatever the user has called a symbol.
    plain = {symbol: sympy.Symbol(f"x{k}") for k, symbol in enumerate(values)}
    exact = {x: sympy.Rational(x) for x in entry.atoms(sympy.Float)}
    forms = eval(_forms(entry.xreplace(plain | exact), ", ".join(map(str, plain.values()))))
    return evaluation.at_point(forms, [float(value) for value in values.values()], math.inf)


def python_source(name: str, statements: Sequence[str], expression: Any) -> str:
    """A module with one public function. It needs NumPy, and mpmath where floats would not do.

    The `statements` say what the formula is and where it holds.
    """
    symbols = sorted(
        expression.free_symbols, key=lambda s: ((*CHANCES, s.name).index(s.name), s.name)
    )
    names = ", ".join(map(str, symbols))
    ranges = [(s.name, *_RANGES[s.name]) for s in symbols if s.name in _RANGES]
    limits = f", ranges=[{', '.join(f'({x}, {a}, {b})' for x, a, b in ranges)}]" * bool(ranges)

    def call(entry: Any) -> str:
        return f"_evaluate({_forms(entry, names)}, {names}{limits})"

    shape = ""
    try:
        if isinstance(expression, sympy.MatrixBase):
            rows = (f"        [{', '.join(map(call, row))}],\n" for row in expression.tolist())
            body = f"numpy.array([\n{''.join(rows)}    ])"
            shape = " The matrix's row and column are the first two axes of the result."
        else:
            body = call(expression)
    except KeyError:
        raise InputError(f"{name} has no NumPy form: write a .tex file instead.") from None
    name = re.sub(r"\W", "_", name)
    name += "_" if keyword.iskeyword(name) else ""
    domain = ", ".join(f"{least} ≤ {x} ≤ {most}" for x, least, most in ranges)
    usage = (
        f"The arguments may be arrays.{shape} Each value is within 1e-9 of this formula's own, or "
        "is NaN with a warning. That does not cover what an approximation or a series leaves out."
    ) + f" The value is NaN unless {domain}." * bool(ranges)
    # A graph's name is the user's text, and must not end the docstring.
    texts = (text.replace("\\", "\\\\").replace('"', '\\"') for text in (*statements, usage))
    about = textwrap.indent("\n\n".join(textwrap.fill(text, 92) for text in texts), "    ")
    return (
        inspect.getsource(evaluation).partition("\n\n")[2]
        + f'\n\ndef {name}({names}):\n    """{about.lstrip()}\n    """\n    return {body}\n'
    )
