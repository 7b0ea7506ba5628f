"""``smoulder validate``."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from smoulder import validation
from smoulder.cli.options import Json
from smoulder.cli.output import show


def command(
    out: Annotated[Path, Option(metavar="DIR", help="Folder for index.html.")] = Path("report"),
    only: Annotated[
        list[str] | None,
        Option(
            metavar="TOPIC",
            help="dar, bursts, renewal, epidemics, contacts or segment. Repeatable.",
        ),
    ] = None,
    full: Annotated[bool, Option("--full", help="Sizes near the papers'; up to an hour.")] = False,
    data: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Contacts on which to judge the change-point paper. Repeatable."
        ),
    ] = None,
    fetch: Annotated[
        bool, Option("--fetch", help="Download that paper's three recordings, and judge them.")
    ] = False,
    seed: Annotated[int, Option(help="Seed of the random numbers.")] = 0,
    json: Json = False,
) -> None:
    """Solve, simulate and judge the papers' results, and write an HTML report."""
    verdict = validation.validate(out, only=only, full=full, data=data, fetch=fetch, rng=seed)
    failures = [check for check in verdict.checks if not check["passed"]]
    table = {key: [check[key] for check in failures] for key in ("topic", "claim", "statistic")}
    if not failures:
        keys = "verdict", "claim", "caveat"
        table = {key: [claim[key] or "" for claim in verdict.claims] for key in keys}
    show(
        verdict.to_dict(), json, table=table if table["claim"] else None, hide=["checks", "claims"]
    )
    if failures:
        raise typer.Exit(1)
