"""``smoulder outbreak``."""

from typing import Annotated

from typer import Option

import smoulder as sm
from smoulder import simulate
from smoulder._io.files import check_writable, write_csv
from smoulder.cli import models, options
from smoulder.cli.output import draw, show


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
    nodes: options.Nodes = None,
    graph: Annotated[str | None, Option(help=options.GRAPH_HELP)] = None,
    sources: options.Sources = None,
    runs: options.Runs = 1_000,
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
    """Simulate whole outbreaks on DAR or bursty links."""
    from smoulder.links.named import link_from_parts
    from smoulder.simulate.outbreaks import method_that_follows_nodes

    link = link_from_parts(
        p=p, q=q, y=y, weights=weights, gaps=gaps, memory=memory, generator=generator
    )
    if gaps is None and prob is None and steps is None:
        raise sm.InputError("Missing --lam: give the chance that a contact infects.")
    rule = options.contact_rule(steps, prob)
    if (nodes is None) == (graph is None):
        raise sm.InputError("Give either --nodes N, for a complete graph, or --graph.")
    network = sm.Network(f"complete:{nodes}" if graph is None else graph)
    for path in filter(None, (infections, by_node)):
        check_writable(path)
        method = method_that_follows_nodes(link, rule, network, method)
    first = [options.node(network, source) for source in sources] if sources else None
    spread = simulate.outbreak(
        link, rule, network, sources=first, weight=weight, method=method, runs=runs, rng=seed
    )
    if infections is not None:
        write_csv(infections, spread.infections())
    if by_node is not None:
        write_csv(by_node, spread.by_node())
    draw(plot, spread)
    values = {name: value for name, value in spread.to_dict().items() if name != "samples"}
    rows = slice(None, None, max(1, spread.times.size // 12))
    table = {"time": spread.times[rows], "share infected": spread.curve[rows].round(4)}
    show(values, json, table=table, hide=["times", "curve", "curve_stderr"])
