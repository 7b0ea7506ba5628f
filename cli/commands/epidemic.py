"""``smoulder epidemic``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._io.files import write_csv
from smoulder._plots import panels, save_figure
from smoulder.cli import models, options
from smoulder.cli.output import estimates, show
from smoulder.errors import SmoulderError
from smoulder.notes import Note, gather

INSTEAD_OF = dict.fromkeys(
    ["simulate.epidemic", "simulate.passage_time"], "--simulate RUNS --no-solve"
)

_CURVES = ("times", "curve", "curve_stderr", "cumulative", "cumulative_stderr")
_PEAK = ("peak", "peak_time")
_RANDOM_SOURCE = Note("random-source", "The solved values are for one random source.")


def _draw(path: Path, solved: Any, found: Any) -> None:
    figure, (ax,) = panels(width=6.4, height=4.4)
    if found:
        found.plot(ax, label="simulated")
    if solved:
        ax.set_prop_cycle(None)
        solved.plot(ax, **({"label": "solved", "linestyle": "--"} if found else {}))
        times: Any = ax.lines[-1].get_xdata()
        ax.set_xlim(0, times[-1] or None)
    ax.legend()
    save_figure(figure, path)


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
            help="regular:5, poisson:mean=5, lognormal:mean=5,sd=2, a graph file, or complete:N.",
        ),
    ],
    period: models.Period = None,
    latent: models.Latent = None,
    initial: Annotated[
        float | None,
        Option(metavar="SHARE", help="Also give the course in time, from this infected share."),
    ] = None,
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
    from smoulder.questions.epidemics import VALUES
    from smoulder.rules.named import parse_rule

    link = link_from_parts(
        p=p, q=q, y=y, weights=weights, gaps=gaps, memory=memory, generator=generator
    )
    model = link, parse_rule(rule, period, latent), models.degrees_or_graph(degrees)
    of_simulations: dict[str, Any] = {
        "--no-solve": not solve,
        "--nodes": nodes,
        "--large": large,
        "--source": sources,
        "--immune": immune,
        "--method": method != "auto",
        "--infections": infections,
        "--by-node": by_node and not weight,
        "--plot": plot and initial is None,
    }
    if runs is None and (idle := [flag for flag, value in of_simulations.items() if value]):
        raise sm.InputError(f"{idle[0]} goes with a simulation: add --simulate RUNS.")
    if (sources or immune) and not isinstance(model[2], sm.Network):
        raise sm.InputError("--source and --immune name nodes: give a graph file as --degrees.")
    solved, notes = None, []
    if solve and weight and initial is not None and runs is not None:
        text = "The values are simulated only, because no course is solved on weighted links."
        notes.append(Note("only-simulated", text))
    elif solve and not immune:  # With immune nodes the solver would answer another question.
        try:
            solved = solvers.epidemic(*model, initial=initial, weight=weight)
        except SmoulderError as error:
            if runs is None or not weight:
                raise
            notes.append(Note("only-simulated", f"The values are simulated only. {error}"))
    found, peak = None, () if initial is None else _PEAK
    values: dict[str, Any] = solved.to_dict() if solved else {}
    values = {key: value for key, value in values.items() if value is not None}
    if runs is not None:
        first, spared = (
            [options.node(model[2], text) for text in texts or ()] for texts in (sources, immune)
        )
        found = simulate.epidemic(
            *model,
            initial=initial,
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
        values = values or {key: drawn[key] for key in (*VALUES, *peak, "method")}
        values["simulated"] = estimates(found, (*VALUES, *peak))
        curves = {key: drawn[key] for key in _CURVES}
        if initial is not None and json:
            values["simulated"] |= curves
        values |= {key: drawn[key] for key in ("large", "nodes", "links")}
        values |= {} if solved and initial is not None else curves
        values["sizes"] = found.size_distribution()
        notes += [_RANDOM_SOURCE] if solved and sources else []
        for flag, written in ("--by-node", by_node), ("--plot", plot and initial is None):
            if solved and written:
                text = f"The file from {flag} holds the simulated values, and not the solved ones."
                notes.append(Note("simulated-files", text))
        if infections is not None:
            write_csv(infections, found.infections())
    results: list[Any] = [result for result in (solved, found) if result]
    values["notes"] = gather(notes, *(result.notes for result in results))
    if by_node is not None:
        write_csv(by_node, results[-1].by_node())
    if plot is not None:
        _draw(plot, None if initial is None else solved, found)
    show(values, json, hide=(*_CURVES, "sizes", *(() if solved else (*VALUES, *_PEAK))))
