"""``smoulder cascade``."""

from typing import Annotated, Any

from typer import Option

from smoulder import simulate, solvers
from smoulder._checks import choice, integer
from smoulder.cli import options
from smoulder.cli.output import draw, estimates, show
from smoulder.notes import gather

INSTEAD_OF = {"simulate.cascade": "--method lazy"}

_KEYS = ("t_c", "t_f", "rho_f")
_SOLVER_KEYS = ("error", "edges", "states", "equations", "dropped")
_CURVES = ("times", "curve")
_ENGINES = ("lazy", "direct")


def command(
    gaps: options.Gaps,
    window: options.Window,
    rule: Annotated[str, Option(help="relative:0.15, absolute:2 or si-rate:0.02.")],
    degrees: options.Degrees,
    noise: Annotated[float, Option(help="The rate of infection from outside, p.")] = 0.0,
    rate: Annotated[float, Option(help="The rate of infection past a threshold.")] = 1.0,
    cutoff: Annotated[float, Option(help="The share of nodes at which to stop.")] = 0.4,
    sources: Annotated[float | None, Option(help="The share of nodes infected at t = 0.")] = None,
    edges: Annotated[
        str,
        Option(help="walk, as in the paper; or matched, which is right for bursty gaps."),
    ] = "walk",
    memory: options.Memory = 0.0,
    generator: Annotated[
        str | None, Option(help="What gives the gaps their memory: copula (the default) or swap.")
    ] = None,
    states: Annotated[
        int | None, Option(help="Force the walk's last edge state. Else t_c is converged to 1%.")
    ] = None,
    tail: Annotated[
        str | None, Option(help="The weight of the walk's last state: mean (the default) or plain.")
    ] = None,
    method: Annotated[
        str, Option(help="auto, reduced or full; or lazy or direct, to simulate and not solve.")
    ] = "auto",
    runs: options.Simulate = None,
    nodes: Annotated[
        int | None, Option(help="Nodes to simulate: 100,000 by default, or the graph's.")
    ] = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The course of a threshold or SI cascade on bursty links, from the master equation."""
    from smoulder.links.named import link_from_parts
    from smoulder.networks.degrees import parse_degrees
    from smoulder.rules.named import parse_rule

    contagion = parse_rule(rule, window=window, noise=noise, rate=rate)
    link = link_from_parts(gaps=gaps, memory=memory or None, generator=generator)
    model = link, contagion, parse_degrees(degrees)
    shared: dict[str, Any] = {"cutoff": cutoff, "sources": sources}
    solving = choice("method", method, ("auto", "reduced", "full", *_ENGINES)) not in _ENGINES
    solved = measured = None
    if runs is not None or not solving:
        runs = integer("the number of runs", 10 if runs is None else runs)
    if solving:
        chosen = shared if tail is None else shared | {"tail": tail}
        solved = solvers.cascade(*model, **chosen, states=states, method=method, edges=edges)
    if runs is not None:
        engine = "auto" if solving else method
        measured = simulate.cascade(
            *model, **shared, nodes=nodes, method=engine, runs=runs, rng=seed
        )
    answer: Any = solved or measured
    values = {key: getattr(answer, key) for key in (*_KEYS, "method", *_CURVES)}
    values |= {key: getattr(solved, key, None) for key in _SOLVER_KEYS}
    if measured is not None:
        values["nodes"] = measured.nodes
        values["simulated"] = estimates(measured, _KEYS)
    if answer.links is not None:
        values |= {"nodes": answer.nodes, "links": answer.links}
    values["notes"] = gather(*(each.notes for each in (solved, measured) if each is not None))
    draw(plot, solved, measured)
    unsolved = () if solving else (*_KEYS, *_SOLVER_KEYS)
    show(values, json, hide=(*_CURVES, *unsolved))
