"""``smoulder bursts``."""

import math
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._io.files import write_csv
from smoulder._plots import panels, save_figure
from smoulder.cli import models, options
from smoulder.cli.output import plot_together, show
from smoulder.notes import Note, gather

INSTEAD_OF = dict.fromkeys(["simulate.passage_time", "simulate.growth_rate"], "--simulate RUNS")

Degree = Annotated[
    str | None,
    Option(
        "--degree",
        "--degrees",
        metavar="K",
        help="Also give the growth rate of an outbreak, when each node has this many links. It may "
        "be a number, a degree law such as poisson:mean=7, or a graph file.",
    ),
]
Events = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the times of one link's contacts to this CSV file."),
]
_GROWTH_KEYS = {
    "growth_rate": "rate",
    "relative_growth_rate": "relative_rate",
    "growth_rate_error": "error",
    "shortest_mean": "shortest_mean",
    "shortest_mean_error": "shortest_mean_error",
}


def _degrees(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return models.degrees_or_graph(text)


def _solve(solver: Any, *arguments: Any, notes: list[Note] | None) -> Any:
    """A solver's result, or None if swapped gaps do not determine it.

    The reason is then added to `notes`. Without `notes` nothing will be simulated in its place, so
    the solver's error is raised.
    """
    from smoulder.solvers.bursts.passage import UndeterminedError

    try:
        return solver(*arguments)
    except UndeterminedError as error:
        if notes is None:
            raise
        notes.append(Note("swap-undetermined", f"{error.cause}."))
        return None


def _solved(result: Any, **attributes: str) -> dict[str, Any]:
    """The result's attributes under their JSON keys; all None if there is no result."""
    return {key: result and getattr(result, name) for key, name in attributes.items()}


def _sd(time: Any, notes: list[Note]) -> float | None:
    """The sd, or None with a note. It is harder to solve than the mean, which is still shown."""
    try:
        return time and time.sd
    except (sm.LimitError, sm.ToleranceError) as error:
        notes.append(Note("sd-left-out", f"The sd is left out. {error}"))
        return None


def _simulated(time: Any, growth: Any) -> dict[str, Any]:
    estimates = {"mean": (time.mean, time.stderr)}
    if growth is not None:
        estimates |= {
            "growth_rate": (growth.rate, growth.rate_stderr),
            "relative_growth_rate": (growth.relative_rate, growth.relative_rate_stderr),
            "shortest_mean": (growth.shortest_mean, growth.shortest_mean_stderr),
        }
    return {key: {"mean": mean, "stderr": stderr} for key, (mean, stderr) in estimates.items()}


def _draw(path: Path, *rows: list[Any]) -> None:
    """Draw each row of results in a panel of its own, unless all of them are None."""
    rows = tuple(filter(any, rows))
    figure, axes = panels(columns=len(rows), width=5.4, height=4.2)
    for ax, row in zip(axes, rows, strict=True):
        plot_together(ax, row)
    save_figure(figure, path)


def _write_events(path: Path, link: Any, duration: float, seed: int | None) -> None:
    import pandas as pd

    write_csv(path, pd.DataFrame({"time": simulate.event_times(link, duration=duration, rng=seed)}))


def command(
    gaps: options.Gaps,
    memory: options.Memory = 0.0,
    steps: options.Steps = None,
    prob: options.MaybeProb = None,
    degree: Degree = None,
    generator: Annotated[
        str, Option(help="How the memory is made: copula, or swap as in Hiraoka and Jo.")
    ] = "copula",
    runs: options.Simulate = None,
    events: Events = None,
    duration: Annotated[
        float | None, Option(help="The length of time that --events covers.")
    ] = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The transmission time and the growth rate, when the gaps between contacts are correlated."""
    from smoulder.links.named import link_from_parts

    if (events is None) != (duration is None):
        raise sm.InputError("--events and --duration go together: give both.")
    model = (
        link_from_parts(gaps=gaps, memory=memory, generator=generator),
        options.contact_rule(steps, prob),
    )
    tree = None if degree is None else _degrees(degree)
    notes: list[Note] = []
    time = _solve(solvers.passage_time, *model, notes=None if runs is None else notes)
    values = _solved(time, mean="mean") | {"sd": _sd(time, notes)}
    values |= _solved(time, method="method", error="error")
    growth = sampled = fitted = None
    if tree is not None:
        growth = _solve(solvers.growth_rate, *model, tree, notes=None if runs is None else notes)
        values |= _solved(growth, **_GROWTH_KEYS)
    if runs is not None:
        fitted = None if tree is None else simulate.growth_rate(*model, tree, runs=runs, rng=seed)
        sampled = simulate.passage_time(*model, runs=runs, rng=seed)
        values["simulated"] = _simulated(sampled, fitted)
    if isinstance(tree, sm.Network):
        values |= {"nodes": tree.nodes, "links": tree.links}
    for result in filter(None, (time, sampled, growth, fitted)):
        said = {note.code for note in notes}  # Two results may word one note differently.
        notes += [note for note in result.notes if note.code not in said]
    values["notes"] = gather(notes)
    if plot is not None:
        only_a_mean = sampled and (values["sd"] is None or math.isnan(values["sd"]))
        _draw(plot, [None if only_a_mean else time, sampled], [growth, fitted])
    if events is not None and duration is not None:
        _write_events(events, model[0], duration, seed)
    show(values, json)
