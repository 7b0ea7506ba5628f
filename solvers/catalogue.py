"""The named closed forms, and their export to LaTeX and NumPy."""

import inspect
import keyword
import math
import re
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import sympy
from sympy.printing.numpy import SciPyPrinter

from smoulder._checks import choice
from smoulder._io.files import FilePath, write_text
from smoulder.errors import InputError
from smoulder.results import Result, result

_SUBJECTS = ("dar", "bursts", "cascades")
_GREEK = {"lam": r"\lambda", "gam": r"\gamma"}
"""Spelt short, because Python and SymPy have other uses for ``lambda`` and ``gamma``."""
_CHANCES = {"q": 0, "y": 1, "lam": 2}
"""The symbols that are probabilities, with their places in an exported function's arguments."""


@result
class Formula(Result):
    """A closed form.

    Attributes
    ----------
    name, description : str
    expression : SymPy expression or matrix
    """

    name: str
    description: str
    expression: Any

    @property
    def latex(self) -> str:
        """The expression in LaTeX."""
        names = {s: _GREEK[s.name] for s in self.expression.free_symbols if s.name in _GREEK}
        return sympy.latex(self.expression, symbol_names=names)

    def write(self, path: FilePath) -> None:
        """Write a ``.tex`` file to ``\\input``, or a ``.py`` file that runs without smoulder."""
        if choice("formula file type", Path(path).suffix.lower(), (".tex", ".py")) == ".tex":
            write_text(path, f"% {self.name}\n\\[\n{self.latex}\n\\]\n")
        else:
            write_text(path, _python_source(self))

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

    def _repr_html_(self) -> Any:
        return None  # So that a notebook shows the LaTeX.


class _Printer(SciPyPrinter):
    def _print_uppergamma(self, call: Any) -> str:
        """SciPy's incomplete gamma function has no negative orders, which power laws need."""
        function = f"lambda a, x: float({self._module_format('mpmath.gammainc')}(a, x))"
        return f"numpy.vectorize({function})({', '.join(map(self._print, call.args))})"


def _complement(chance: Any) -> Any:
    """A symbol for 1 − chance, which SymPy would otherwise merge into the sum around it."""
    return sympy.Symbol(f"not_{chance}")


def _without_cancellation(total: Any) -> Any:
    """A polynomial in probabilities as a sum of terms like q^i (1 − q)^j, if they share a sign.

    Expanded in powers of q, such a polynomial loses all its digits in floats as q → 1.
    """
    symbols = sorted(total.free_symbols, key=str)
    if not symbols or not total.is_polynomial() or any(s.name not in _CHANCES for s in symbols):
        return total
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


def _python_source(formula: Formula) -> str:
    """A module with one function. It imports SciPy or mpmath only for special functions."""
    expression = formula.expression
    symbols = sorted(expression.free_symbols, key=lambda s: (_CHANCES.get(s.name, 3), s.name))
    sums = expression.atoms(sympy.Add)
    expression = expression.xreplace(
        {total: _without_cancellation(total) for total in sums if total.is_polynomial()}
    )
    printer = _Printer({"strict": True})
    try:
        if isinstance(expression, sympy.MatrixBase):
            rows = (", ".join(map(printer.doprint, row)) for row in expression.tolist())
            body = "numpy.array([" + ", ".join(f"[{row}]" for row in rows) + "])"
        else:
            body = printer.doprint(expression)
    except NotImplementedError:
        raise InputError(f"{formula.name} has no NumPy form: write a .tex file instead.") from None
    name = re.sub(r"\W", "_", formula.name)
    name += "_" if keyword.iskeyword(name) else ""
    lines = [f"import {module}" for module in sorted({"numpy", *printer.module_imports})]
    lines += ["", "", f"def {name}({', '.join(map(str, symbols))}):"]
    lines += [f'    r"""{formula.description}"""']
    lines += [f"    {s} = numpy.asarray({s}, dtype=float)" for s in symbols]
    used = expression.free_symbols
    lines += [f"    {_complement(s)} = 1 - {s}" for s in symbols if _complement(s) in used]
    return "\n".join([*lines, f"    return {body}", ""])


def _builders() -> dict[str, Callable[..., Any]]:
    """Each subject's ``formulas.FORMULAS`` maps a name to the function that derives it."""
    modules = (import_module(f"smoulder.solvers.{subject}.formulas") for subject in _SUBJECTS)
    return {name: build for module in modules for name, build in module.FORMULAS.items()}


def _description(build: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(build) or "").split("\n\n")[0].split())


def formulas() -> dict[str, str]:
    """The names that `formula` knows, each with what it is.

    Examples
    --------
    >>> "passage" in solvers.formulas()
    True
    """
    return {name: _description(build) for name, build in _builders().items()}


def formula(name: str, **options: Any) -> Formula:
    """Derive a closed form by name.

    Parameters
    ----------
    name : str
        One of `formulas`.
    **options
        What that formula depends on, such as ``p`` and ``graph`` for ``"passage"``.

    Examples
    --------
    >>> solvers.formula("mean-degree").expression
    y*(nodes - 1)
    """
    builders = _builders()
    build = builders[choice("formula", name, builders)]
    for option in options:
        choice(f"option of {name}", option, inspect.signature(build).parameters)
    return Formula(name=name, description=_description(build), expression=build(**options))
