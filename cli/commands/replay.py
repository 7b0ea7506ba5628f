"""``smoulder replay``."""

from typing import Annotated, Any

from typer import Option

from smoulder import simulate
from smoulder._io.files import check_writable, write_csv
from smoulder.cli import models, observing, options, reading
from smoulder.cli.output import draw, show

_WINDOWED = "Windowed rules"
_RULES = (
    "si:0.1, steps:2, sir:beta=0.41,gamma=0.005 or sis:…; or, with --window, relative:0.15, "
    "absolute:2 or si-rate:0.02."
)
_CURVES = ["times", "curve", "curve_stderr", "cumulative", "cumulative_stderr"]


def _start(text: str | None, clock: str) -> Any:
    return int(text) if text and clock != "time" and text.isdecimal() else text


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    rule: Annotated[str, Option("--rule", metavar="RULE", help=_RULES)],
    period: models.Period = None,
    latent: models.Latent = None,
    immune: models.Immune = None,
    runs: options.Runs = 1_000,
    clock: Annotated[
        str,
        Option(
            help="time: gamma is a rate. token: at each contact every infected node may recover. "
            "contact: only that contact's two nodes may."
        ),
    ] = "time",
    shuffle: Annotated[
        str | None, Option(help="Run on a null model: poisson, times, presence, gaps or links.")
    ] = None,
    away: observing.Away = None,
    sources: options.Sources = None,
    start: Annotated[
        str | None, Option(help="A time, first (the default) or random (that of windowed rules).")
    ] = None,
    duration: Annotated[
        float | None, Option(help="How long to follow a run. By default one pass of the data.")
    ] = None,
    periodic: Annotated[
        bool | None,
        Option("--periodic/--no-periodic", help="Loop the data, as windowed rules do by default."),
    ] = None,
    merge: observing.Merge = "none",
    observed: observing.Observed = None,
    window: Annotated[
        float | None, Option(help="How long an event counts, η.", rich_help_panel=_WINDOWED)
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
    method: Annotated[str, Option(help="auto, event-driven or direct.")] = "auto",
    seed: options.Seed = None,
    infections: options.Infections = None,
    by_node: models.ByNode = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Spread an infection over the contacts in a file."""
    from smoulder.contacts.observation import observe
    from smoulder.rules.named import parse_rule

    model = parse_rule(rule, period, latent, window=window, noise=noise, rate=rate)
    for path in filter(None, (infections, by_node)):
        check_writable(path)
    contacts = data.read()
    events, merged = contacts, observing.interval(merge)
    if observed or merged:
        seen = observe(contacts, observing.bounds(observed), merged)
        events, merged = seen.events, seen.merge
    spread = simulate.replay(
        events,
        model,
        sources=[options.node(events, source) for source in sources] if sources else None,
        immune=[options.node(events, node) for node in immune or ()],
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
    if infections is not None:
        write_csv(infections, spread.infections())
    if by_node is not None:
        write_csv(by_node, spread.by_node())
    draw(plot, spread)
    values = {name: value for name, value in spread.to_dict().items() if value is not None}
    del values["sizes"], values["cutoff_times"]
    low, high = spread.band()
    arrays = {"curve_low": low, "curve_high": high, "sizes": spread.size_distribution()}
    rows = slice(None, None, max(1, spread.times.size // 10))
    shares = {"share infected": spread.curve, "5% of runs": low, "95% of runs": high}
    table: dict[str, Any] = {"time" if clock == "time" else "contacts": spread.times[rows]}
    table |= {name: share[rows].round(4) for name, share in shares.items()}
    values |= arrays | {"merge": merged} | reading.summary(contacts)
    values["note"] = f"{values['note']} {spread.note or ''}".strip()
    show(values, json, table=table, hide=[*_CURVES, *arrays])
