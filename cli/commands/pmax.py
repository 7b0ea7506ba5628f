"""``smoulder pmax``."""

from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.cli import options
from smoulder.cli.output import draw, show

INSTEAD_OF = {
    "simulate.p_max": "the command without --solve",
    "simulate.outbreak": "the command without --solve",
    "simulate.passage_time": "smoulder passage --simulate RUNS --no-solve",
}


def command(
    q: options.Q,
    y: options.Y,
    prob: options.Prob,
    graph: Annotated[str | None, Option(help=options.GRAPH_HELP + " Default: link.")] = None,
    source: options.Source = None,
    target: options.Target = None,
    nodes: options.Nodes = None,
    solve: Annotated[
        bool, Option("--solve", help="With --nodes: solve the outbreaks, and do not simulate.")
    ] = False,
    weights: options.Weights = None,
    max_p: Annotated[int | None, Option(help="The limit on p.")] = None,
    runs: Annotated[
        int | None, Option(help="With --nodes: runs at each p. Default: 100000.")
    ] = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The memory length p that slows spreading most."""
    shared: dict[str, Any] = {"rule": sm.SI(prob), "weights": weights, "max_p": max_p}
    found: Any
    if nodes is None:
        if runs is not None:
            raise sm.InputError("--runs goes with --nodes: on a graph the means are solved.")
        found = solvers.p_max(q, y, **options.route(graph or "link", source, target), **shared)
    elif (graph, source, target) != (None, None, None):
        raise sm.InputError(
            "--nodes stands for a complete graph: drop --graph, --source and --target."
        )
    elif solve:
        if runs is not None:
            raise sm.InputError("--runs goes with a simulation: drop it, or drop --solve.")
        found = solvers.p_max(q, y, outbreaks=True, nodes=nodes, **shared)
    else:
        runs = 100_000 if runs is None else runs
        complete = f"complete:{nodes}"
        found = simulate.p_max(q, y, graph=complete, outbreaks=True, runs=runs, rng=seed, **shared)
    draw(plot, found)
    table = found.to_frame().dropna(subset="means").to_dict("list")
    show(found.to_dict(), json, table=table, hide=[*table, "tied"])
