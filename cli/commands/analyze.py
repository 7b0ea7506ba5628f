"""``smoulder analyze``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder import validation
from smoulder.cli import models, observing, options, reading
from smoulder.cli.output import print_paragraphs, show


def _readable(values: dict[str, Any]) -> dict[str, Any]:
    """The nested values, each on a line of its own."""
    from smoulder.validation.analysis.wording import with_error

    gaps, dar = values["gaps"], values["dar"]
    lines = {f"left out: {part}": reason for part, reason in values["left_out"].items()}
    if gaps:
        lines["gaps"] = f"{gaps['text']} ({gaps['verdict']}). {gaps['note']}"
    if dar:
        fit = "p = {p}, q = {q:.3g}, y = {y:.2g}, step = {step:g} ({verdict})".format(**dar)
        lines["dar"] = f"{fit}. {dar['note']}" if dar["note"] else fit
    if (segments := values["segments"]) and segments["order"] is not None:
        lines["change points"] = f"{len(segments['change_points'])} at order {segments['order']}"
    for name in ("burstiness", "memory"):
        lines[name] = with_error(values[name], values[f"{name}_stderr"])
    return values | lines


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for index.html.")] = Path("analysis"),
    rule: Annotated[
        str | None,
        Option(
            "--rule",
            metavar="RULE",
            help="The pathogen, such as sir:beta=0.1,gamma=1e-5, in the data's unit of time.",
        ),
    ] = None,
    period: models.Period = None,
    latent: models.Latent = None,
    away: observing.Away = None,
    merge: observing.Merge = "auto",
    observed: observing.Observed = None,
    step: Annotated[
        float | None, Option(help="Time step for DAR(p). By default the data's resolution.")
    ] = None,
    window: Annotated[
        float | None, Option(help="Window for the edge states. By default the mean gap.")
    ] = None,
    prob: options.Prob = 1.0,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0,
    json: options.Json = False,
) -> None:
    """Write a report on a contact file: how far and how fast an outbreak spreads, and why."""
    from smoulder.rules.named import parse_rule

    if rule is None and (period or latent):
        raise sm.InputError("--period and --latent need a pathogen: add --rule sir:beta=CHANCE.")
    pathogen = None if rule is None else parse_rule(rule, period, latent)
    contacts = data.read()
    found = validation.analyze(
        contacts,
        out,
        rule=pathogen,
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
    show(
        values if json else _readable(values),
        json,
        hide=[
            "summary",
            "epidemic",
            "ladder",
            "outbreak",
            "segments",
            "left_out",
            "slowdown",
            "burstiness_stderr",
            "memory_stderr",
        ],
    )
