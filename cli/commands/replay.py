"""``smoulder replay``."""

from typing import Annotated, Any

from typer import Option

from smoulder import simulate
from smoulder._io.files import write_csv
from smoulder._units import scale_for
from smoulder.cli import models, observing, options, pathogen, reading
from smoulder.cli.output import draw, show

_WINDOWED = "Windowed rules"
_RULES = (
    "si:0.1, steps:2, sir or sis, as in sir:beta=0.01 with --period; or, with --window, "
    "relative:0.15, absolute:2 or si-rate:0.02."
)
_CURVES = ["times", "curve", "curve_stderr", "cumulative", "cumulative_stderr"]


def _start(text: str | None, clock: str) -> Any:
    """The ``start=`` argument for ``--start``. On the clocks that count contacts, it is a count."""
    return int(text) if text and clock != "time" and text.isdecimal() else text


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    rule: Annotated[str, pathogen.rule_flag(_RULES)],
    period: pathogen.Period = None,
    latent: pathogen.Latent = None,
    R_index: pathogen.RIndex = None,
    attack_rate: pathogen.AttackRate = None,
    immune: pathogen.Immune = None,
    susceptibility: pathogen.Susceptibility = None,
    infectivity: pathogen.Infectivity = None,
    calendar: pathogen.Calendar = None,
    runs: options.Runs = 1_000,
    clock: Annotated[
        str,
        Option(
            help="time: gamma is a rate. token: at each contact every infected node may recover. "
            "contact: only that contact's two nodes may."
        ),
    ] = "time",
    shuffle: pathogen.Shuffle = None,
    away: observing.Away = None,
    sources: options.Sources = None,
    start: Annotated[
        str | None, Option(help="A time, first or random. With a calendar or a window, random.")
    ] = None,
    duration: pathogen.Duration = None,
    periodic: Annotated[
        bool | None,
        Option("--periodic/--no-periodic", help="Loop the data, as windowed rules do by default."),
    ] = None,
    merge: observing.Merge = "none",
    observed: observing.Observed = None,
    window: Annotated[
        str | None,
        Option(metavar="TIME", help="How long an event counts, η.", rich_help_panel=_WINDOWED),
    ] = None,
    noise: Annotated[
        float | None, Option(help="Rate of infection from outside.", rich_help_panel=_WINDOWED)
    ] = None,
    rate: Annotated[
        float | None,
        Option(
            help="Rate of infection past the threshold; 1 by default.", rich_help_panel=_WINDOWED
        ),
    ] = None,
    cutoff: Annotated[
        float, Option(help="Share infected at which t_c is taken.", rich_help_panel=_WINDOWED)
    ] = 0.4,
    day_spread: pathogen.DaySpread = False,
    method: pathogen.Method = "auto",
    seed: options.Seed = None,
    infections: options.Infections = None,
    by_node: models.ByNode = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Spread an infection over the contacts in a file."""
    from smoulder.rules.named import parse_rule

    model = parse_rule(rule, period, latent, window=window, noise=noise, rate=rate)
    contacts = observing.during(data.read(), observed)
    events, merged = pathogen.events(contacts, merge)
    if day_spread:
        pathogen.check_days(events, calendar)
    spread = simulate.replay(
        events,
        model,
        R_index=R_index,
        attack_rate=attack_rate,
        calendar=calendar,
        sources=pathogen.nodes(events, sources),
        immune=pathogen.nodes(events, immune),
        susceptibility=pathogen.factors(events, "susceptibility", susceptibility),
        infectivity=pathogen.factors(events, "infectivity", infectivity),
        start=_start(start, clock),
        duration=duration,
        periodic=periodic,
        clock=clock,
        shuffle=shuffle,
        away=away,
        cutoff=cutoff,
        method=method,
        runs=runs,
        rng=seed,
    )
    days = spread.day_spread() if day_spread else None
    if infections is not None:
        write_csv(infections, spread.infections())
    if by_node is not None:
        write_csv(by_node, spread.by_node())
    draw(plot, spread)
    values = {"mean_size": spread.mean_size, "stderr": spread.stderr} | {
        name: value
        for name, value in spread.to_dict().items()
        if (value is not None or name in ("loop", "beta", "R_index"))
        and name not in ("sizes", "cutoff_times")
    }
    low, high = spread.band()
    arrays = {"curve_low": low, "curve_high": high, "sizes": spread.size_distribution()}
    values |= arrays | (pathogen.spread_values(days, json) if days else {})
    values |= {"merge": merged} | reading.summary(contacts) | {"notes": (days or spread).notes}
    rows = slice(0, spread.shown_points(), max(1, spread.shown_points() // 10))
    scale, unit = scale_for(spread.times[rows][-1], spread.time_unit)
    times = [float(f"{time / scale:.4g}") for time in spread.times[rows]]
    shares = {"share infected": spread.curve, "5% of runs": low, "95% of runs": high}
    table: dict[str, Any] = {unit or ("time" if clock == "time" else "contacts"): times}
    table |= {name: share[rows].round(4) for name, share in shares.items()}
    values = values if json else pathogen.with_lengths(values)
    show(values, json, table=table, hide=[*_CURVES, *arrays])
