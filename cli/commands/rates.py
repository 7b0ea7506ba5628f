"""``smoulder rates``."""

from typing import Annotated, Any

from typer import Option

from smoulder import simulate, solvers
from smoulder.cli import options
from smoulder.cli.output import draw, estimates, show
from smoulder.notes import gather

INSTEAD_OF = {"simulate.edge_states": "--simulate RUNS"}

_KEYS = ("E", "mu", "nu")


def _text(value: Any, digits: int) -> str:
    from mpmath import nstr

    if not isinstance(value, float):
        return nstr(value, digits, strip_zeros=False) if value else "0"
    return "undefined" if value != value else f"{value:.{digits}g}"


def command(
    gaps: options.Gaps,
    window: options.Window,
    states: Annotated[int, Option(help="The last edge state j.")] = 10,
    digits: Annotated[
        int | None, Option(help="True digits in every entry. Past 15, JSON holds strings.")
    ] = None,
    method: Annotated[
        str, Option(help="auto, closed-form, gaver-stehfest or time-domain.")
    ] = "auto",
    runs: options.Simulate = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """An edge's law of states E, and its rates up (mu) and down (nu), on renewal links."""
    from smoulder.links.named import link_from_parts

    link = link_from_parts(gaps=gaps)
    solved = solvers.edge_states(link, window=window, states=states, digits=digits, method=method)
    values = solved.to_dict()
    shown = digits or (12 if solved.method == "closed-form" else 8)
    table: dict[str, Any] = {"j": range(states + 1)}
    for key in _KEYS:
        table[key] = [_text(value, shown) for value in values[key]]
        if values[key].dtype == object:
            values[key] = table[key]
    if digits and solved.E.dtype == object:
        values["error"] += 5 * 10.0**-digits  # The strings are rounded.
    measured = None
    if runs is not None:
        measured = simulate.edge_states(link, window=window, states=states, runs=runs, rng=seed)
        simulated = estimates(measured, _KEYS)
        for key, pair in simulated.items():
            rows = zip(*pair.values(), strict=True)
            table[f"simulated {key}"] = [dict(zip(pair, row, strict=True)) for row in rows]
        values["notes"] = gather(solved.notes, measured.notes)
        if json:
            values["simulated"] = simulated
    draw(plot, solved, measured)
    show(values, json, table=table, hide=_KEYS)
