"""The named closed forms, and their export to LaTeX and NumPy."""

import inspect
import keyword
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import sympy
from sympy.printing.numpy import SciPyPrinter

from smoulder._checks import choice
from smoulder._files import FilePath, write_text
from smoulder.errors import InputError
from smoulder.results import Result, result

_SUBJECTS = ("dar", "bursts", "renewal")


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
        names = {s: r"\lambda" for s in self.expression.free_symbols if s.name == "lam"}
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


def _python_source(formula: Formula) -> str:
    """A module with one function. It imports SciPy only for special functions."""
    expression = formula.expression
    leading = {"q": 0, "y": 1, "lam": 2}
    symbols = sorted(expression.free_symbols, key=lambda s: (leading.get(s.name, 3), s.name))
    printer = SciPyPrinter({"strict": True})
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
