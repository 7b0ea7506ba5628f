"""``smoulder epidemic``."""

from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._io.files import check_writable, write_csv
from smoulder.cli import models, options
from smoulder.cli.output import draw, show
from smoulder.notes import Note, gather
from smoulder.questions.epidemics import VALUES

INSTEAD_OF = dict.fromkeys(
    ["simulate.epidemic", "simulate.passage_time"], "--simulate RUNS --no-solve"
)

_CURVES = ("times", "curve", "curve_stderr", "cumulative", "cumulative_stderr")
_UNSOLVED = Note("random-source", "The solved values are for one random source.")


def command(
    rule: Annotated[
        str,
        Option(
            "--rule", metavar="RULE", help="sir:beta=0.3,gamma=0.4; or sir:beta=0.3 with --period."
        ),
    ],
    degrees: Annotated[
        str,
        Option(
            "--degrees",
            "--graph",
            metavar="DEG",
            help="regular:5, poisson:mean=5, lognormal:mean=5,sd=2, or a graph file.",
        ),
    ],
    period: models.Period = None,
    latent: models.Latent = None,
    p: models.P = None,
    q: models.Q = None,
    y: models.Y = None,
    weights: options.Weights = None,
    gaps: models.Gaps = None,
    memory: models.Memory = None,
    generator: models.Generator = None,
    weight: models.Weight = None,
    runs: options.Simulate = None,
    solve: Annotated[
        bool, Option("--solve/--no-solve", help="With --no-solve, only simulate.")
    ] = True,
    nodes: Annotated[
        int | None, Option(help="Nodes to simulate: 10,000 by default, or the graph's.")
    ] = None,
    large: Annotated[
        int | None, Option(help="The fewest infections that count as a large outbreak.")
    ] = None,
    sources: options.Sources = None,
    immune: models.Immune = None,
    method: Annotated[
        str, Option(help="The simulation's engine: auto, shortest-path or direct.")
    ] = "auto",
    seed: options.Seed = None,
    infections: options.Infections = None,
    by_node: models.ByNode = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Whether an infection with recovery spreads, how far and how fast."""
    from smoulder.links.named import link_from_parts
    from smoulder.networks.degrees import parse_degrees
    from smoulder.rules.named import parse_rule

    link = link_from_parts(
        p=p, q=q, y=y, weights=weights, gaps=gaps, memory=memory, generator=generator
    )
    model = link, parse_rule(rule, period, latent), parse_degrees(degrees)
    of_simulations: dict[str, Any] = {
        "--no-solve": not solve,
        "--weight": weight,
        "--nodes": nodes,
        "--large": large,
    }
    of_simulations |= {"--source": sources, "--immune": immune, "--method": method != "auto"}
    of_simulations |= {"--infections": infections, "--by-node": by_node, "--plot": plot}
    if runs is None and (idle := [flag for flag, value in of_simulations.items() if value]):
        raise sm.InputError(f"{idle[0]} goes with a simulation: add --simulate RUNS.")
    if (sources or immune) and not isinstance(model[2], sm.Network):
        raise sm.InputError("--source and --immune name nodes: give a graph file as --degrees.")
    for path in filter(None, (infections, by_node)):
        check_writable(path)
    solve = solve and not (weight or immune)  # The solver would answer another question.
    solved = solvers.epidemic(*model) if solve else None
    values: dict[str, Any] = solved.to_dict() if solved else {}
    if runs is not None:
        first, spared = (
            [options.node(model[2], text) for text in texts or ()] for texts in (sources, immune)
        )
        found = simulate.epidemic(
            *model,
            sources=first or None,
            immune=spared,
            weight=weight,
            nodes=nodes,
            large=large,
            method=method,
            runs=runs,
            rng=seed,
        )
        drawn = found.to_dict()
        values = values or {key: drawn[key] for key in (*VALUES, "method")}
        values["simulated"] = {
            key: {"mean": drawn[key], "stderr": drawn[f"{key}_stderr"]} for key in VALUES
        }
        values |= {key: drawn[key] for key in ("large", "nodes", "links", *_CURVES)}
        values["sizes"] = found.size_distribution()
        values["notes"] = gather(
            _UNSOLVED if solved and sources else None, solved.notes if solved else (), found.notes
        )
        if infections is not None:
            write_csv(infections, found.infections())
        if by_node is not None:
            write_csv(by_node, found.by_node())
        draw(plot, found)
    show(values, json, hide=(*_CURVES, "sizes", *(() if solve else VALUES)))
