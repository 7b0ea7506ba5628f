"""``smoulder fetch``."""

from typing import Annotated

from typer import Argument

from smoulder.cli.options import Json
from smoulder.cli.output import show
from smoulder.validation.published import RECORDINGS, fetch


def command(
    name: Annotated[
        str | None,
        Argument(metavar="[NAME]", help=f"{', '.join(RECORDINGS)}. Without it, they are listed."),
    ] = None,
    json: Json = False,
) -> None:
    """Download one of the change-point paper's recordings, check it, and print its path."""
    if name is not None:
        path, one = fetch(name), RECORDINGS[name]
        show({"path": str(path), "citation": one.citation, "licence": one.licence}, json)
        return
    rows = [
        {"name": key, "citation": one.citation, "licence": one.licence, "address": one.address}
        for key, one in RECORDINGS.items()
    ]
    table = {key: [row[key] for row in rows] for key in ("name", "citation", "licence")}
    show({"recordings": rows}, json, table=table, hide=["recordings"])
    if not json:
        print(f"To download one, give its name, as in: smoulder fetch {rows[0]['name']}")
