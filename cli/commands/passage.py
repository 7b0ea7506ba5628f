"""``smoulder passage``."""

from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.cli import options
from smoulder.cli.output import draw, show, tell
from smoulder.notes import gather

INSTEAD_OF = {"simulate.passage_time": "--simulate RUNS --no-solve"}
_SLOW_P = 1000
"""From about this p the sd can take minutes longer than the mean, so the mean is told first."""


def command(
    p: options.P,
    q: options.Q,
    y: options.Y,
    prob: options.Prob,
    graph: options.Graph = "link",
    source: options.Source = None,
    target: options.Target = None,
    weights: options.Weights = None,
    method: Annotated[
        str,
        Option(
            help=(
                "auto, closed-form, reduction, tensor-train, extrapolation or tensor. With "
                "--no-solve: auto, shortest-path or direct."
            )
        ),
    ] = "auto",
    runs: options.Simulate = None,
    solve: Annotated[
        bool, Option("--solve/--no-solve", help="With --no-solve, only simulate: on any graph.")
    ] = True,
    sd: Annotated[
        bool, Option("--sd/--no-sd", help="With --no-sd, solve only the mean, which is quicker.")
    ] = True,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The time that an infection takes from one node to another, on DAR(p) links."""
    if not solve and runs is None:
        raise sm.InputError("--no-solve leaves nothing to do: add --simulate RUNS.")
    model, route = (sm.DAR(p, q, y, weights), sm.SI(prob)), options.route(graph, source, target)
    solved = simulated = None
    values: dict[str, Any] = {}
    if solve:
        solved = solvers.passage_time(*model, **route, method=method)
        if sd and p >= _SLOW_P and solved.method == "extrapolation":
            tell(
                "note",
                f"The mean is {solved.mean:.6g}. The sd can take some minutes more, and --no-sd "
                "leaves it out.",
            )
        names = (name for name in solved.answer_names() if name != "sd")
        values = solved.to_dict() if sd else {name: getattr(solved, name) for name in names}
    if runs is not None:
        engine = "auto" if solve else method
        simulated = simulate.passage_time(*model, **route, method=engine, runs=runs, rng=seed)
        values["simulated"] = {
            "mean": {"mean": simulated.mean, "stderr": simulated.stderr},
            "sd": {"mean": simulated.sd, "stderr": simulated.sd_stderr},
        }
        values |= {"nodes": simulated.nodes, "links": simulated.links}
        values["notes"] = gather(values.get("notes"), simulated.notes)
    draw(plot, solved, simulated)
    show(values, json)
