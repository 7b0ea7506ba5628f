"""``smoulder phase``."""

from typing import Annotated

from typer import Option

import smoulder as sm
from smoulder import solvers
from smoulder.cli import options
from smoulder.cli.output import draw, show

INSTEAD_OF = {
    "simulate.p_max": "smoulder pmax --nodes N",
    "solvers.p_max": "smoulder pmax",
    "simulate.outbreak": "smoulder outbreak",
}


def command(
    prob: options.Prob,
    y: Annotated[
        list[float] | None, Option("--y", help="A link density; repeatable. Default: a grid.")
    ] = None,
    graph: options.Graph = "link",
    source: options.Source = None,
    target: options.Target = None,
    nodes: options.Nodes = None,
    solve: Annotated[
        bool, Option("--solve", help="Goes with --nodes: the outbreaks are solved.")
    ] = False,
    method: Annotated[str, Option(help="auto, closed-form or numeric.")] = "auto",
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The memory strength q above which the mean time must peak at some p > 1."""
    if nodes is None:
        route = options.route(graph, source, target)
    elif not solve:
        raise sm.InputError("The boundary of whole outbreaks is not simulated: add --solve.")
    elif (graph, source, target) != ("link", None, None):
        raise sm.InputError(
            "--nodes stands for a complete graph: drop --graph, --source and --target."
        )
    else:
        route = {"outbreaks": True, "nodes": nodes}
    boundary = solvers.phase_boundary(sm.SI(prob), **route, y=y or None, method=method)
    draw(plot, boundary)
    hide = ["y", "q"] if any(q == q for q in boundary.q) else ["y", "q", "error"]
    show(boundary.to_dict(), json, table={"y": boundary.y, "q": boundary.q}, hide=hide)
