"""``smoulder analyze``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from smoulder import validation
from smoulder.cli import observing, options, pathogen, reading
from smoulder.cli.output import print_paragraphs, show


def _readable(values: dict[str, Any]) -> dict[str, Any]:
    """The values to print below the report's paragraphs, which give all the others."""
    gaps, dar, segments = values["gaps"], values["dar"], values["segments"]
    lines = {
        name: values[name] for name in ("report", "columns", "contacts", "nodes", "seed", "notes")
    }
    if gaps:
        lines["gaps"] = f"{gaps['text']} ({gaps['verdict']})"
    if dar:
        lines["dar"] = "p = {p}, q = {q:.3g}, y = {y:.2g}, step = {step:g} ({verdict})".format(
            **dar
        )
    if segments and segments["order"] is not None:
        lines["change points"] = f"{len(segments['change_points'])} at order {segments['order']}"
    return lines | {f"left out: {part}": reason for part, reason in values["left_out"].items()}


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for index.html.")] = Path("analysis"),
    rule: Annotated[str | None, pathogen.RULE] = None,
    period: pathogen.Period = None,
    latent: pathogen.Latent = None,
    R_index: pathogen.RIndex = None,
    attack_rate: pathogen.AttackRate = None,
    susceptibility: pathogen.Susceptibility = None,
    infectivity: pathogen.Infectivity = None,
    calendar: pathogen.Calendar = None,
    measures: pathogen.Measures = None,
    quick: Annotated[bool, Option("--quick", help="Write only the first page.")] = False,
    away: observing.Away = None,
    merge: observing.Merge = "auto",
    observed: observing.Observed = None,
    step: Annotated[
        str | None, Option(metavar="TIME", help="Step for DAR(p). By default the data's tick.")
    ] = None,
    window: Annotated[
        str | None,
        Option(metavar="TIME", help="Window for the edge states; the mean gap by default."),
    ] = None,
    prob: options.Prob = 1.0,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0,
    json: options.Json = False,
) -> None:
    """Write a report on a contact file: how far an outbreak spreads, and what would stop it."""
    from smoulder.rules.named import parse_rule

    model = parse_rule(rule or "sir", period, latent) if rule or period or latent else None
    contacts = data.read()
    found = validation.analyze(
        contacts,
        out,
        rule=model,
        R_index=R_index,
        attack_rate=attack_rate,
        calendar=calendar,
        susceptibility=pathogen.factors(contacts, "susceptibility", susceptibility),
        infectivity=pathogen.factors(contacts, "infectivity", infectivity),
        measures=measures,
        quick=quick,
        away=away,
        observed=observing.bounds(observed),
        merge=observing.interval(merge),
        step=step,
        window=window,
        prob=prob,
        title=None if str(data.file) == "-" else f"Contacts in {data.file.name}",
        rng=seed,
    )
    values = found.to_dict() | reading.summary(contacts) | {"notes": found.notes}
    if not json:
        print_paragraphs(found.paragraphs())
    show(values if json else _readable(values), json)
