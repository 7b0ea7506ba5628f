"""The named closed forms, and their export to LaTeX and NumPy."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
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
from smoulder.solvers.closed_forms.substitution import substituted
from smoulder.solvers.dar import formulas as dar
from smoulder.solvers.epidemics import formulas as epidemics

_GREEK = {"lam": r"\lambda", "gam": r"\gamma"}
"""The LaTeX of two symbols, whose names are cut short because Python and SymPy have other uses for
``lambda`` and ``gamma``."""
_MAX_READ_TERMS = 150
"""A formula with more terms than this fills a screen, and its size is printed in its place."""
_APPROXIMATE = {
    "passage-weak-memory": (("q", 0, 1),),
    "p-max-sparse": (("y", 0, 0),),
    "relative-growth-narrow": (("r_min", sympy.oo, 1),),
}
"""The formulas that are themselves the start of a series: its symbol, point and highest power."""
_MAX_GRAPH_TEXT = 200
"""A graph is described by at most this many characters, which list any that has a formula."""


def _latex(expression: Any) -> str:
    names = {s: _GREEK[s.name] for s in expression.free_symbols if s.name in _GREEK}
    return sympy.latex(expression, symbol_names=names)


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
    _truncations: tuple[tuple[str, Any, int], ...] = ()
    """Each symbol in which this is only the start of a series, its point and its highest power."""
    _left_out: str = ""
    """The order of what `series` has left out, in LaTeX."""
    _steps: tuple[tuple[Any, Any], ...] = ()
    """The same expression in named parts, if it is easier to read so."""

    @property
    def latex(self) -> str:
        """The expression in LaTeX."""
        return _latex(self.expression)

    @property
    def symbols(self) -> dict[str, Any]:
        """The expression's symbols by name.

        Use these in `sympy.diff` and `sympy.solve`. Some are known to be positive, and to SymPy a
        plain ``Symbol`` of the same name is a different symbol.
        """
        return {s.name: s for s in sorted(self.expression.free_symbols, key=str)}

    def subs(self, **values: Any) -> Any:
        """The expression with numbers or expressions in place of the named symbols.

        A formula can lose all its digits in floating point. So once every symbol has a number, it
        is worked out exactly or with as many digits as it needs, and 0/0 gives its limit. That
        holds too if the last numbers come from a further ``.subs({symbol: number})`` on the result,
        but not after any other work on it, such as arithmetic or `sympy.lambdify`.

        Examples
        --------
        >>> solvers.formula("mean-degree").subs(nodes=101)
        100*y
        """
        symbols = self.symbols
        pairs = {symbols[choice("symbol", k, symbols)]: sympy.S(v) for k, v in values.items()}
        return self._mapped(lambda entry: substituted(entry, pairs))

    def _mapped(self, change: Callable[[Any], Any]) -> Any:
        matrix = isinstance(self.expression, sympy.MatrixBase)
        return self.expression.applyfunc(change) if matrix else change(self.expression)

    @internal
    def with_values(self, values: Mapping[str, Any]) -> "Formula":
        """The formula with exact numbers in place of the named symbols."""
        symbols = self.symbols
        exact = {symbols[choice("symbol", k, symbols)]: _fraction(k, v) for k, v in values.items()}
        length = exact[symbols["p"]] if "p" in values else sympy.S.One
        if not (length.is_Integer and 1 <= length <= MAX_LONG_P):
            raise InputError(
                f"The symbol p = {values['p']} must be a whole number from 1 to {MAX_LONG_P:,}."
            )

        def at(entry: Any) -> Any:
            try:
                return shortening.at_values(entry, exact)
            except InputError:  # With no symbol left, more digits may yet find a limit.
                if (
                    entry.free_symbols <= exact.keys()
                    and (x := substituted(entry, exact)).is_finite
                ):
                    return x
                raise

        point = ", ".join(f"{symbol} = {value}" for symbol, value in exact.items())
        description = f"{self.description} Here {point}."
        return replace(self, description=description, expression=self._mapped(at), _steps=())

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
            If the symbol is unknown, or no series can be found about that point. A formula that
            is already the start of a series in this symbol takes no other point or higher order.

        Examples
        --------
        >>> solvers.formula("passage", p=1).series("y", order=0).expression
        q/(q - 1) - (lam*q - q + 1)/(lam*y*(q - 1))
        """
        x = self.symbols[choice("symbol", str(symbol), self.symbols)]
        order = integer("order", order, least=-shortening.MAX_ORDER, most=shortening.MAX_ORDER)
        point = _fraction(x.name, about)
        for name, near, highest in self._truncations:
            if name == x.name and (point != near or order > highest):
                holds = f"near {x} = {near}, up to the power {highest}"
                raise InputError(
                    f"This formula is itself an approximation, which holds only "
                    f"{f'for large {x}' if near == sympy.oo else holds}. A series about {point} up "
                    f"to the power {order} would claim more than that."
                )
        expression = self._mapped(lambda entry: shortening.series(entry, x, point, order))
        # Anything but a ratio of polynomials may go on with a fractional power or a logarithm.
        entries = self.expression if self.expression.is_Matrix else [self.expression]
        whole = all(entry.is_rational_function(x) for entry in entries)
        letter, size = "O" if whole else "o", shortening.step_from(x, point) ** (order + whole)
        text = (
            f"This is a series in {x} about {point}, up to the power {order}: it leaves out "
            f"{letter}({size})."
        )
        note = Note("truncated-series", f"The series holds only where {x} is close to {point}.")
        return replace(
            self,
            description=f"{self.description} {text}",
            expression=expression,
            _truncations=(*self._truncations, (x.name, point, order)),
            _left_out=rf"{self._left_out} + {letter}\left({_latex(size)}\right)",
            _steps=(),
        ).with_notes(note)

    @internal
    def to_read(self) -> tuple[str, str]:
        """The formula as SymPy's text and as LaTeX, with a line for each named part."""
        if not self._steps:
            return str(self.expression), self.latex
        return (
            "\n".join(f"{name} = {value}" for name, value in self._steps),
            " \\\\\n".join(f"{_latex(name)} = {_latex(value)}" for name, value in self._steps),
        )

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
        text = self.too_long() or (self._steps and self.to_read()[0].replace("\n", ";  "))
        return Answer._rows(replace(self, expression=text) if text else self)

    def write(self, path: FilePath) -> None:
        """Write a ``.tex`` file to ``\\input``, or a ``.py`` file that runs without smoulder.

        Both hold the description and the notes, which say where the formula is valid. The Python
        function takes numbers or arrays. Each of its values is within 1e-9 of the formula's own,
        or is NaN with a warning.
        """
        statements = [self.description, *self.notes]
        if choice("formula file type", Path(path).suffix.lower(), (".tex", ".py")) == ".tex":
            lines = [self.name, *(line for text in statements for line in textwrap.wrap(text, 96))]
            comments = "".join(f"% {line}\n" for line in lines)
            write_text(path, f"{comments}\\[\n{self.latex}{self._left_out}\n\\]\n")
        else:
            write_text(path, python_source(self.name, statements, self.expression))

    def _repr_latex_(self) -> str | None:
        if self._steps:
            return rf"$\displaystyle \begin{{gathered}}{self.to_read()[1]}\end{{gathered}}$"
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


def _setting(name: str, value: Any, network: Any) -> str:
    """An option as the description gives it. A graph that has no name is given by its links."""
    if name == "graph" and not isinstance(value, str | Path):
        value = [tuple(network.labels[node] for node in link) for link in network.edges.tolist()]
    text = textwrap.shorten(str(value), _MAX_GRAPH_TEXT)
    return f"{name} = {''.join(c if c.isprintable() else '?' for c in text)}"


@question
def _derived(name: str, options: dict[str, Any], graph: Any) -> Formula:
    """Build a formula. `graph` is passed apart so that `question` adds its size and notes."""
    build = _builders()[name]
    expression = build(**options if graph is None else options | {"graph": graph})
    used = {key: value.default for key, value in inspect.signature(build).parameters.items()}
    settings = [_setting(k, v, graph) for k, v in (used | options).items() if v is not None]
    return Formula(
        name=name,
        description=_description(build) + f" Here {', '.join(settings)}." * bool(settings),
        expression=expression,
        _truncations=_APPROXIMATE.get(name, ()),
        _steps=dar.p_max_in_steps() if name == "p-max-sparse" else (),
    )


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
