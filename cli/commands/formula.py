"""``smoulder formula``."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import smoulder as sm
from smoulder import solvers
from smoulder._checks import choice, shown
from smoulder.cli import options
from smoulder.cli.output import show


def _assignments(texts: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for part in (part for text in texts for part in text.split(",")):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or name in values:
            raise sm.InputError(
                f"--subs {shown(part)} must give a number to a new symbol, as in q=1/2."
            )
        values[name] = value
    return values


def _root(polynomial: Any) -> float:
    """A polynomial's least root strictly between 0 and 1, or NaN if it has none."""
    roots = (float(root) for root in polynomial.as_poly().real_roots() if 0 < root < 1)
    return next(roots, math.nan)


def command(
    name: Annotated[str | None, Argument(help="The formula. Leave it out for the list.")] = None,
    p: Annotated[int | None, Option("--p", help="Memory length. Default: 1.")] = None,
    graph: options.MaybeGraph = None,
    source: options.Source = None,
    target: options.Target = None,
    lag: Annotated[int | None, Option(help="The lag of an autocorrelation.")] = None,
    steps: options.Steps = None,
    states: Annotated[int | None, Option(help="The highest edge state.")] = None,
    subs: Annotated[
        list[str] | None,
        Option(metavar="SYMBOL=NUMBER", help="Give a symbol a value, as in q=1/2; repeatable."),
    ] = None,
    series: Annotated[
        str | None, Option(metavar="SYMBOL", help="Expand in this symbol, after any --subs.")
    ] = None,
    order: Annotated[int | None, Option(help="The series' highest power. Default: 1.")] = None,
    about: Annotated[
        str | None, Option(metavar="NUMBER", help="The series' point. Default: 0.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a .tex file, or a NumPy function (.py).")
    ] = None,
    json: options.Json = False,
) -> None:
    """Derive a closed form, as SymPy text and LaTeX."""
    flags = {"p": p, "graph": graph, "source": source, "target": target}
    flags |= {"lag": lag, "steps": steps, "states": states}
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    if series is None and (order, about) != (None, None):
        raise sm.InputError("--order and --about go with --series SYMBOL.")
    if name is None:
        if given or out or subs or series:
            raise sm.InputError("Name a formula: `smoulder formula` alone lists them.")
        known = solvers.formulas()
        table = {"name": list(known), "what it is": list(known.values())}
        show({"formulas": known}, json, table=table, hide=["formulas"])
        return
    if out is not None:
        choice("formula file type", out.suffix.lower(), (".tex", ".py"))
    if source is not None or target is not None:
        given |= options.route(graph or "link", source, target)
    values = _assignments(subs or [])
    derived = solvers.formula(name, **given)
    if values:
        derived = derived.with_values(values)
    if series is not None:
        derived = derived.series(series, 1 if order is None else order, about=about or 0)
    if out is not None:
        derived.write(out)
    more: dict[str, Any] = {"nodes": derived.nodes, "links": derived.links, "notes": derived.notes}
    if getattr(derived.expression, "is_number", False) and derived.expression.is_real:
        more = {"value": float(derived.expression.evalf(50))} | more
    elif name == "phase" and series is None and list(derived.symbols) == ["q"]:
        more = {"root": _root(derived.expression)} | more
    if json:
        text = {"sympy": str(derived.expression), "latex": derived.latex}
        show({"name": name, "description": derived.description, **text, **more}, json)
        return
    size = derived.too_long("--series SYMBOL or --subs SYMBOL=NUMBER", "--out FILE or --json")
    # Unwrapped, to be copied.
    body = size or "SymPy:\n{}\n\nLaTeX:\n{}".format(*derived.to_read())
    print(f"{derived.description}\n\n{body}")
    if any(more.values()):
        print()
        show(more, json)
