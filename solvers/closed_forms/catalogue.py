"""The named closed forms, and their export to LaTeX and NumPy."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

import sympy

from smoulder._checks import choice, integer, shown
from smoulder._internal import internal
from smoulder._io.files import FilePath, write_text
from smoulder.errors import InputError
from smoulder.links.dar_parameters import MAX_LONG_P
from smoulder.notes import Note
from smoulder.questions.answers import Answer, question
from smoulder.results import result
from smoulder.solvers.bursts import formulas as bursts
from smoulder.solvers.cascades import formulas as cascades
from smoulder.solvers.closed_forms import shortening
from smoulder.solvers.closed_forms.export import python_source
from smoulder.solvers.dar import formulas as dar
from smoulder.solvers.epidemics import formulas as epidemics

_GREEK = {"lam": r"\lambda", "gam": r"\gamma"}
"""Spelt short, because Python and SymPy have other uses for ``lambda`` and ``gamma``."""
_MAX_READ_TERMS = 150
"""A formula with more terms than this fills a screen, and its size is printed in its place."""


def _fraction(name: str, value: Any) -> Any:
    """A symbol's value, exactly. A decimal number is read as written, so 0.1 is 1/10."""
    try:
        number = sympy.Rational(*Fraction(str(value)).as_integer_ratio())
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name} = {shown(value)} is not a number such as 3, 0.25 or 1/3."
        ) from None
    if name in shortening.CHANCES and not 0 <= number <= 1:
        raise InputError(f"{name} = {value} is a probability, so it must lie between 0 and 1.")
    return number


@result
class Formula(Answer):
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

    @property
    def symbols(self) -> dict[str, Any]:
        """The expression's symbols by name.

        Use these in `sympy.diff` and `sympy.solve`. Some are known to be positive, and to SymPy a
        plain ``Symbol`` of the same name is a different symbol.
        """
        return {s.name: s for s in sorted(self.expression.free_symbols, key=str)}

    def subs(self, **values: Any) -> Any:
        """The expression with numbers or expressions in place of the named symbols.

        A large formula can lose all its digits in floating point. So if it is a ratio of
        polynomials, or the root of one, and every symbol gets a number, it is worked out exactly.

        Examples
        --------
        >>> solvers.formula("mean-degree").subs(nodes=101)
        100*y
        """
        symbols = self.symbols
        pairs = {symbols[choice("symbol", name, symbols)]: v for name, v in values.items()}
        numbers = {s: sympy.S(v) for s, v in pairs.items() if isinstance(v, Real)}
        if len(numbers) == len(symbols) and not self.expression.has(sympy.Function):
            with suppress(InputError, TypeError):
                exact = {s: sympy.Rational(v) for s, v in numbers.items()}
                value = self._mapped(lambda entry: shortening.at_values(entry, exact))
                return value.evalf() if any(v.is_Float for v in numbers.values()) else value
        return self.expression.subs(pairs, simultaneous=True)

    def _mapped(self, change: Callable[[Any], Any]) -> Any:
        matrix = isinstance(self.expression, sympy.MatrixBase)
        return self.expression.applyfunc(change) if matrix else change(self.expression)

    @internal
    def with_values(self, values: Mapping[str, Any]) -> "Formula":
        """The formula with exact numbers in place of the named symbols."""
        symbols = self.symbols
        exact = {symbols[choice("symbol", k, symbols)]: _fraction(k, v) for k, v in values.items()}
        if "p" in values:
            length = exact[symbols["p"]]
            integer("p", int(length) if length.is_Integer else float(length), most=MAX_LONG_P)
        point = ", ".join(f"{symbol} = {value}" for symbol, value in exact.items())
        return replace(
            self,
            description=f"{self.description} Here {point}.",
            expression=self._mapped(lambda entry: shortening.at_values(entry, exact)),
        )

    def series(self, symbol: str, order: int = 1, *, about: Any = 0) -> "Formula":
        """The formula as a series in one symbol, with its coefficients factored.

        Parameters
        ----------
        symbol : str
            The name of one of `symbols`.
        order : int
            The highest power that is kept. The series starts at the lowest power that it has,
            which may be negative.
        about : number
            The series is in powers of `symbol` − `about`, and holds just above that point. For q,
            y or lam about 1 it is in powers of 1 − `symbol`, and holds just below.

        Returns
        -------
        Formula
            It has no term for the rest of the series, so it can be evaluated and exported.

        Raises
        ------
        InputError
            If the symbol is unknown, or no series can be found about that point.

        Examples
        --------
        >>> solvers.formula("passage", p=1).series("y", order=0).expression
        q/(q - 1) - (lam*q - q + 1)/(lam*y*(q - 1))
        """
        x = self.symbols[choice("symbol", str(symbol), self.symbols)]
        order = integer("order", order, least=-shortening.MAX_ORDER, most=shortening.MAX_ORDER)
        point = _fraction(x.name, about)
        expression = self._mapped(lambda entry: shortening.series(entry, x, point, order))
        text = f"This is a series in {x} about {point}, up to the power {order}."
        note = Note("truncated-series", f"The series holds only where {x} is close to {point}.")
        shorter = replace(self, description=f"{self.description} {text}", expression=expression)
        return shorter.with_notes(note)

    @internal
    def too_long(self, shorten: str = "series or subs", save: str = "write") -> str | None:
        """What to print in place of a formula that is too long to read, if this one is."""
        if (terms := shortening.count_terms(self.expression)) <= _MAX_READ_TERMS:
            return None
        symbols = f" in {', '.join(self.symbols)}" if self.symbols else ""
        return (
            f"It has {terms:,} terms{symbols}, too many to read. Shorten it with {shorten}, or "
            f"save it whole with {save}."
        )

    def _rows(self) -> list[tuple[str, str]]:
        size = self.too_long()
        return Answer._rows(replace(self, expression=size) if size else self)

    def write(self, path: FilePath) -> None:
        """Write a ``.tex`` file to ``\\input``, or a ``.py`` file that runs without smoulder.

        The Python function takes numbers or arrays. Each of its values is good to 1e-9, or is NaN
        with a warning.
        """
        if choice("formula file type", Path(path).suffix.lower(), (".tex", ".py")) == ".tex":
            write_text(path, f"% {self.name}\n\\[\n{self.latex}\n\\]\n")
        else:
            write_text(path, python_source(self.name, self.description, self.expression))

    def _repr_latex_(self) -> str | None:
        return None if self.too_long() else f"$\\displaystyle {self.latex}$"

    def _repr_html_(self) -> Any:
        return None  # So that a notebook shows the LaTeX.


def _builders() -> dict[str, Callable[..., Any]]:
    """Each subject's ``FORMULAS`` maps a name to the function that derives it."""
    return dar.FORMULAS | bursts.FORMULAS | cascades.FORMULAS | epidemics.FORMULAS


def _description(build: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(build) or "").split("\n\n")[0].split())


def formulas() -> dict[str, str]:
    """The names that `formula` knows, each with what it is.

    Returns
    -------
    dict
        A one-line description of each formula, by name.

    Examples
    --------
    >>> "passage" in solvers.formulas()
    True
    """
    return {name: _description(build) for name, build in _builders().items()}


@question
def _derived(name: str, options: dict[str, Any], graph: Any) -> Formula:
    """The graph is an argument of its own, so that its size and its notes reach the result."""
    build = _builders()[name]
    expression = build(**options if graph is None else options | {"graph": graph})
    return Formula(name=name, description=_description(build), expression=expression)


def formula(name: str, **options: Any) -> Formula:
    """Derive a closed form by name.

    Parameters
    ----------
    name : str
        One of `formulas`.
    **options
        What that formula depends on, such as ``p`` and ``graph`` for ``"passage"``.

    Returns
    -------
    Formula
        With the SymPy `expression`, its `symbols` and `latex`, and the methods `subs`, `series`
        and `write`.

    Raises
    ------
    InputError
        If the name or an option is unknown. The message lists the valid ones.

    Examples
    --------
    >>> solvers.formula("mean-degree").expression
    y*(nodes - 1)
    """
    builders = _builders()
    build = builders[choice("formula", name, builders)]
    for option in options:
        choice(f"option of {name}", option, inspect.signature(build).parameters)
    return _derived(name, options, options.get("graph"))
