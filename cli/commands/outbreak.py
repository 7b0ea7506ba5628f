"""``smoulder outbreak``."""

from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._io.files import write_csv
from smoulder.cli import models, options
from smoulder.cli.output import draw, show

INSTEAD_OF = {"simulate.outbreak": "the command without --solve"}

_RUNS = 1_000  # The default of --runs.


def _show(spread: Any, plot: Any, json: bool) -> None:
    draw(plot, spread)
    values = {name: value for name, value in spread.to_dict().items() if name != "samples"}
    rows = slice(None, None, max(1, spread.times.size // 12))
    table = {"time": spread.times[rows], "share infected": spread.curve[rows].round(4)}
    show(
        values,
        json,
        table=table if spread.times.size else None,
        hide=["times", "curve", "curve_stderr"],
    )


def command(
    p: models.P = None,
    q: models.Q = None,
    y: models.Y = None,
    weights: options.Weights = None,
    gaps: models.Gaps = None,
    memory: models.Memory = None,
    generator: models.Generator = None,
    weight: models.Weight = None,
    prob: options.MaybeProb = None,
    steps: options.Steps = None,
    nodes: Annotated[
        int | None, Option(help="The size of a complete graph, or of a network with --degrees.")
    ] = None,
    degrees: Annotated[
        str | None,
        Option(metavar="DEG", help="regular:5, poisson:mean=5, lognormal:mean=5,sd=2, or a graph."),
    ] = None,
    graph: options.MaybeGraph = None,
    solve: Annotated[
        bool, Option("--solve", help="Solve for a large random network, and do not simulate.")
    ] = False,
    sources: options.Sources = None,
    runs: options.Runs = _RUNS,
    method: Annotated[
        str,
        Option(help="auto, shortest-path, direct, lazy (bursty links) or binomial (DAR links)."),
    ] = "auto",
    seed: options.Seed = None,
    infections: options.Infections = None,
    by_node: models.ByNode = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Simulate or solve whole outbreaks on DAR or bursty links."""
    from smoulder.links.named import link_from_parts

    link = link_from_parts(
        p=p, q=q, y=y, weights=weights, gaps=gaps, memory=memory, generator=generator
    )
    if gaps is None and prob is None and steps is None:
        raise sm.InputError("Missing --lam: give the chance that a contact infects.")
    rule = options.contact_rule(steps, prob)
    if (nodes is None and degrees is None) == (graph is None):
        raise sm.InputError(
            "Give either --nodes N, for a complete graph; or --degrees DEG with --nodes N; or "
            "--graph."
        )
    if degrees is None:
        network = sm.Network(f"complete:{nodes}" if graph is None else graph)
    else:
        network = models.degrees_or_graph(degrees)
    if solve:
        of_simulations: dict[str, Any] = {
            "--weight": weight,
            "--source": sources,
            "--runs": runs != _RUNS,
            "--infections": infections,
            "--by-node": by_node,
        }
        if idle := [flag for flag, value in of_simulations.items() if value]:
            raise sm.InputError(f"{idle[0]} goes with a simulation: drop it, or drop --solve.")
        rule = sm.SI(1) if rule == sm.Steps(1) else rule
        return _show(solvers.outbreak(link, rule, network, nodes=nodes, method=method), plot, json)
    from smoulder.simulate.outbreaks import method_that_follows_nodes

    is_graph = isinstance(network, sm.Network)
    if sources and not is_graph:
        raise sm.InputError("--source names a node, and a degree law has none: give a graph.")
    if is_graph and (infections or by_node):
        method = method_that_follows_nodes(link, rule, network, method)
    spread = simulate.outbreak(
        link,
        rule,
        network,
        nodes=nodes,
        sources=[options.node(network, source) for source in sources] if sources else None,
        weight=weight,
        method=method,
        runs=runs,
        rng=seed,
    )
    if infections is not None:
        write_csv(infections, spread.infections())
    if by_node is not None:
        write_csv(by_node, spread.by_node())
    _show(spread, plot, json)
