"""The named closed forms, and their export to LaTeX and NumPy."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sympy

from smoulder._checks import choice
from smoulder._io.files import FilePath, write_text
from smoulder.questions.answers import Answer, question
from smoulder.results import result
from smoulder.solvers.bursts import formulas as bursts
from smoulder.solvers.cascades import formulas as cascades
from smoulder.solvers.closed_forms.export import python_source
from smoulder.solvers.dar import formulas as dar
from smoulder.solvers.epidemics import formulas as epidemics

_GREEK = {"lam": r"\lambda", "gam": r"\gamma"}
"""Spelt short, because Python and SymPy have other uses for ``lambda`` and ``gamma``."""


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

        Examples
        --------
        >>> solvers.formula("mean-degree").subs(nodes=101)
        100*y
        """
        symbols = self.symbols
        pairs = {symbols[choice("symbol", name, symbols)]: v for name, v in values.items()}
        return self.expression.subs(pairs, simultaneous=True)

    def write(self, path: FilePath) -> None:
        """Write a ``.tex`` file to ``\\input``, or a ``.py`` file that runs without smoulder.

        The Python function takes numbers or arrays. Each of its values is good to 1e-9, or is NaN
        with a warning.
        """
        if choice("formula file type", Path(path).suffix.lower(), (".tex", ".py")) == ".tex":
            write_text(path, f"% {self.name}\n\\[\n{self.latex}\n\\]\n")
        else:
            write_text(path, python_source(self.name, self.description, self.expression))

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"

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
        With the SymPy `expression`, its `symbols` and `latex`, and the methods `subs` and `write`.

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
