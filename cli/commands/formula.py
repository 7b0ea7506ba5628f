"""``smoulder formula``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import smoulder as sm
from smoulder import solvers
from smoulder._checks import choice
from smoulder._io.files import check_writable
from smoulder.cli import options
from smoulder.cli.output import show


def command(
    name: Annotated[str | None, Argument(help="The formula. Leave it out for the list.")] = None,
    p: Annotated[int | None, Option("--p", help="Memory length. Default: 1.")] = None,
    graph: Annotated[str | None, Option(help=options.GRAPH_HELP)] = None,
    source: options.Source = None,
    target: options.Target = None,
    lag: Annotated[int | None, Option(help="The lag of an autocorrelation.")] = None,
    steps: options.Steps = None,
    states: Annotated[int | None, Option(help="The highest edge state.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a .tex file, or a NumPy function (.py).")
    ] = None,
    json: options.Json = False,
) -> None:
    """Derive a closed form, as SymPy text and LaTeX."""
    flags = {"p": p, "graph": graph, "source": source, "target": target}
    flags |= {"lag": lag, "steps": steps, "states": states}
    given: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    if name is None:
        if given or out:
            raise sm.InputError("Name a formula: `smoulder formula` alone lists them.")
        known = solvers.formulas()
        table = {"name": list(known), "what it is": list(known.values())}
        show({"formulas": known}, json, table=table, hide=["formulas"])
        return
    if out is not None:
        choice("formula file type", check_writable(out).suffix.lower(), (".tex", ".py"))
    if source is not None or target is not None:
        given |= options.route(graph or "link", source, target)
    derived = solvers.formula(name, **given)
    if out is not None:
        derived.write(out)
    text = {"sympy": str(derived.expression), "latex": derived.latex}
    graph_read = {"nodes": derived.nodes, "links": derived.links, "notes": derived.notes}
    if json:
        show({"name": name, "description": derived.description, **text, **graph_read}, json)
    else:  # Unwrapped, to be copied.
        print(f"{derived.description}\n\nSymPy:\n{text['sympy']}\n\nLaTeX:\n{text['latex']}")
        if derived.nodes or derived.notes:
            print()
            show(graph_read, json)
