"""``smoulder bursts``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._files import check_writable, write_csv
from smoulder._plots import panels, save_figure
from smoulder._specs import parse_degrees, parse_gaps
from smoulder.cli import options
from smoulder.cli.output import show

Degree = Annotated[
    str | None,
    Option(
        "--degree",
        "--degrees",
        metavar="K",
        help="Also the growth rate: on a Bethe lattice of this degree, or for a degree law such "
        "as poisson:mean=7, or a graph file's degrees.",
    ),
]
Events = Annotated[
    Path | None, Option(metavar="FILE", help="Write one link's event times (CSV), to --duration.")
]


def _degrees(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return parse_degrees(text)


def _solved(time: Any, growth: Any) -> dict[str, Any]:
    values = {"mean": time.mean, "sd": time.sd, "method": time.method, "error": time.error}
    if growth is not None:
        values |= {
            "growth_rate": growth.rate,
            "relative_growth_rate": growth.relative_rate,
            "growth_rate_error": growth.error,
            "shortest_mean": growth.shortest_mean,
            "shortest_mean_error": growth.shortest_mean_error,
        }
    return values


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
    """A panel for each row that holds a result."""
    rows = tuple(row for row in rows if row)
    figure, axes = panels(columns=len(rows), width=5.4, height=4.2)
    for ax, row in zip(axes, rows, strict=True):
        for result in row:
            result.plot(ax)
        if len(ax.get_legend_handles_labels()[0]) > 1:
            ax.legend()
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
    generator: Annotated[str, Option(help="copula, or the paper's swap.")] = "copula",
    runs: options.Simulate = None,
    solve: Annotated[
        bool, Option("--solve/--no-solve", help="With --no-solve, only simulate.")
    ] = True,
    events: Events = None,
    duration: Annotated[float | None, Option(help="The length of time for --events.")] = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The transmission time and the growth rate, when the gaps between contacts are correlated."""
    if not solve and runs is None:
        raise sm.InputError("--no-solve leaves nothing to do: add --simulate RUNS.")
    if (events is None) != (duration is None):
        raise sm.InputError("--events and --duration go together: give both.")
    if events is not None:
        check_writable(events)
    model = sm.Bursts(parse_gaps(gaps), memory, generator), options.contact_rule(steps, prob)
    tree = None if degree is None else _degrees(degree)
    times: list[Any] = []
    growths: list[Any] = []
    values: dict[str, Any] = {}
    if solve:
        times.append(solvers.passage_time(*model))
        growths += [] if tree is None else [solvers.growth_rate(*model, tree)]
        values |= _solved(times[-1], growths[-1] if growths else None)
    if runs is not None:
        growths += [] if tree is None else [simulate.growth_rate(*model, tree, runs=runs, rng=seed)]
        times.append(simulate.passage_time(*model, runs=runs, rng=seed))
        values["simulated"] = _simulated(times[-1], growths[-1] if growths else None)
    values["note"] = " ".join(dict.fromkeys(r.note for r in (*times, *growths) if r.note))
    if plot is not None:
        undetermined = solve and runs is not None and times[0].sd != times[0].sd
        _draw(plot, times[undetermined:], growths)
    if events is not None and duration is not None:
        _write_events(events, model[0], duration, seed)
    show(values, json)
