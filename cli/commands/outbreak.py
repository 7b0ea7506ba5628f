"""``smoulder outbreak``."""

from typing import Annotated

from typer import Option

import smoulder as sm
from smoulder import simulate
from smoulder._io.files import check_writable, write_csv
from smoulder.cli import options
from smoulder.cli.output import draw, show

_DAR = "DAR links"
_BURSTS = "Bursty links, in place of DAR"


def command(
    p: Annotated[int | None, Option("--p", help="Memory length.", rich_help_panel=_DAR)] = None,
    q: Annotated[float | None, Option("--q", help="Memory strength.", rich_help_panel=_DAR)] = None,
    y: Annotated[float | None, Option("--y", help="Link density.", rich_help_panel=_DAR)] = None,
    weights: options.Weights = None,
    gaps: Annotated[
        str | None, Option(metavar="LAW", help=options.GAPS_HELP, rich_help_panel=_BURSTS)
    ] = None,
    memory: Annotated[
        float | None, Option(help="Memory coefficient M; 0 by default.", rich_help_panel=_BURSTS)
    ] = None,
    generator: Annotated[
        str | None, Option(help="copula (the default) or swap.", rich_help_panel=_BURSTS)
    ] = None,
    prob: options.MaybeProb = None,
    steps: options.Steps = None,
    nodes: options.Nodes = None,
    graph: Annotated[str | None, Option(help=options.GRAPH_HELP)] = None,
    sources: options.Sources = None,
    runs: options.Runs = 1_000,
    method: options.Method = "auto",
    seed: options.Seed = None,
    infections: options.Infections = None,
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
    if infections is not None:
        check_writable(infections)
        method = method_that_follows_nodes(link, rule, network, method)
    first = [options.node(network, source) for source in sources] if sources else None
    spread = simulate.outbreak(
        link, rule, network, sources=first, method=method, runs=runs, rng=seed
    )
    if infections is not None:
        write_csv(infections, spread.infections())
    draw(plot, spread)
    values = {name: value for name, value in spread.to_dict().items() if name != "samples"}
    rows = slice(None, None, max(1, spread.times.size // 12))
    table = {"time": spread.times[rows], "share infected": spread.curve[rows].round(4)}
    show(values, json, table=table, hide=["times", "curve", "curve_stderr"])
