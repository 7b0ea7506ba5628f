"""``smoulder describe``."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from smoulder.cli import observing, options, reading
from smoulder.cli.output import draw, show


@reading.takes_contacts
def command(
    data: reading.ContactFile,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the cleaned contacts as t,i,j (CSV).")
    ] = None,
    observed: observing.Observed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Read a contact file, and say what is in it and how it was read."""
    from smoulder._units import readable

    contacts = data.read(observing.bounds(observed))
    if out is not None:
        contacts.to_csv(out)
    draw(plot, contacts)
    values = {"nodes": contacts.nodes, "pairs": contacts.pairs, "contacts": len(contacts)}
    values["directed"] = contacts.directed
    window = {"start": contacts.start, "end": contacts.end}
    values |= {name: contacts.as_number(time) for name, time in window.items()}
    if contacts.dated:
        values |= {f"{name}_date": contacts.as_stamp(time) for name, time in window.items()}
    if contacts.unit:
        values["time_unit"] = contacts.unit
        values["length"] = readable(contacts.end - contacts.start, contacts.unit)
    if contacts.observed:
        stamps = [[*map(contacts.as_stamp, interval)] for interval in contacts.observed]
        values["observed"] = stamps if json else "; ".join(f"{a} to {b}" for a, b in stamps)
    values |= {"rows": contacts.reading.rows, **reading.summary(contacts)}
    table = None
    if contacts.groups:
        values["groups"] = sizes = dict(Counter(contacts.groups.values()).most_common())
        table = {"group": list(sizes), "nodes": list(sizes.values())} if len(sizes) <= 30 else None
    show(values | {"notes": contacts.notes}, json, table=table, hide=["groups"])
