"""``smoulder compare``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import simulate
from smoulder._io.files import write_csv
from smoulder._printing import plus_minus
from smoulder.cli import observing, options, pathogen, reading
from smoulder.cli.output import draw, print_table, show
from smoulder.notes import gather

_COLUMNS = {
    "cases": "mean_size",
    "averted": "averted",
    "chance of a large outbreak": "probability",
    "persistence": "persistence",
    "prevalence": "prevalence",
}


def _tables(found: Any) -> list[dict[str, list[str]]]:
    """The scenarios' values, and each group's attack rate."""
    rows = found.to_frame().rename(columns={"stderr": "mean_size_stderr"})
    values = {"scenario": list(rows.name)} | {
        title: list(map(plus_minus, rows[name], rows[f"{name}_stderr"]))
        for title, name in _COLUMNS.items()
        if name in rows
    }
    rates = {"attack rate of": list(map(str, found.baseline.attack_rates))}
    for number, each in enumerate([found.baseline, *found.measures]):
        errors = each.attack_rates_stderr.values()
        title = f"scenario {number}" if number else each.name
        rates[title] = list(map(plus_minus, each.attack_rates.values(), errors))
        values["scenario"][number] = f"{number}. {each.name}" if number else each.name
    return [values, rates] if found.baseline.attack_rates else [values]


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    rule: Annotated[str, pathogen.RULE],
    measures: pathogen.Measures = None,
    period: pathogen.Period = None,
    latent: pathogen.Latent = None,
    R_index: pathogen.RIndex = None,
    attack_rate: pathogen.AttackRate = None,
    immune: pathogen.Immune = None,
    susceptibility: pathogen.Susceptibility = None,
    infectivity: pathogen.Infectivity = None,
    calendar: pathogen.Calendar = None,
    sources: options.Sources = None,
    start: Annotated[str | None, Option(help="A time, first or random (the default).")] = None,
    duration: pathogen.Duration = None,
    shuffle: pathogen.Shuffle = None,
    away: observing.Away = None,
    merge: observing.Merge = "none",
    observed: observing.Observed = None,
    large: Annotated[
        int | None, Option(help="The fewest cases of a large outbreak; N^(2/3) by default.")
    ] = None,
    day_spread: pathogen.DaySpread = False,
    runs: Annotated[
        int | None, Option(help="Runs for each scenario: 10,000, or 1,000 for sis and steps.")
    ] = None,
    method: pathogen.Method = "auto",
    seed: options.Seed = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row for each scenario (CSV).")
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Compare vaccination, isolation and reduced contact, on the contacts in a file."""
    from smoulder.rules.measures import as_scenarios
    from smoulder.rules.named import parse_rule

    model = parse_rule(rule, period, latent)
    if not as_scenarios(measures or ()):
        raise sm.InputError("Give at least one --measure, such as --measure isolate:after=1d.")
    contacts = observing.during(data.read(), observed)
    events, merged = pathogen.events(contacts, merge)
    if day_spread:
        pathogen.check_days(events, calendar)
    found = simulate.compare(
        events,
        model,
        measures or (),
        R_index=R_index,
        attack_rate=attack_rate,
        calendar=calendar,
        sources=pathogen.nodes(events, sources),
        immune=pathogen.nodes(events, immune),
        susceptibility=pathogen.factors(events, "susceptibility", susceptibility),
        infectivity=pathogen.factors(events, "infectivity", infectivity),
        start=start,
        duration=duration,
        shuffle=shuffle,
        away=away,
        large=large,
        method=method,
        runs=runs,
        rng=seed,
    )
    spread = found.day_spread() if day_spread else None
    if out is not None:
        write_csv(out, found.to_frame())
    draw(plot, found)
    values = found.to_dict() | (pathogen.spread_values(spread, json) if spread else {})
    values |= {"merge": merged} | reading.summary(contacts)
    values["notes"] = gather((spread or found).notes)
    for table in () if json else _tables(found):
        print_table(table)
    show(values if json else pathogen.with_lengths(values), json, hide=["baseline", "measures"])
