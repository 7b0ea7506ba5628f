"""``smoulder percolation``."""

from typing import Annotated

from typer import Option

from smoulder import solvers
from smoulder.cli import options
from smoulder.cli.output import draw, show


def command(
    gaps: options.Gaps,
    degrees: options.Degrees,
    sd: Annotated[
        list[float] | None,
        Option("--sd", help="Another sd for gamma, weibull or lognormal gaps; repeatable."),
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """The shortest window at which the links with a recent contact span the network.

    xi_E is the share of links that have had no contact within that window.
    """
    from smoulder.networks.degrees import parse_degrees

    law = parse_degrees(degrees)
    if sd and ":" in gaps:  # A family's bare name has no sd of its own.
        sd = sorted({solvers.percolation_boundary(gaps, law).sd, *sd})
    boundary = solvers.percolation_boundary(gaps, law, sd=sd or None)
    draw(plot, boundary)
    table = {"sd": boundary.sd, "window": boundary.window} if sd else {}
    show(boundary.to_dict(), json, table=table, hide=list(table))
