"""The flags that describe a link process of either kind, a network, and a pathogen's periods."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from smoulder.cli.options import GAPS_HELP

_DAR = "DAR links"
_BURSTS = "Bursty links, in place of DAR"

P = Annotated[int | None, Option("--p", help="Memory length.", rich_help_panel=_DAR)]
Q = Annotated[float | None, Option("--q", help="Memory strength.", rich_help_panel=_DAR)]
Y = Annotated[float | None, Option("--y", help="Link density.", rich_help_panel=_DAR)]
Gaps = Annotated[str | None, Option(metavar="LAW", help=GAPS_HELP, rich_help_panel=_BURSTS)]
Memory = Annotated[
    float | None, Option(help="Memory coefficient M; 0 by default.", rich_help_panel=_BURSTS)
]
Generator = Annotated[
    str | None, Option(help="copula (the default) or swap.", rich_help_panel=_BURSTS)
]
Weight = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The graph's attribute that multiplies each link's rate of contacts.",
        rich_help_panel=_BURSTS,
    ),
]

Period = Annotated[
    str | None,
    Option(
        metavar="TIME|LAW",
        help="The infectious period of sir, in place of gamma: 5, or gamma:mean=5,sd=2.",
    ),
]
Latent = Annotated[
    str | None, Option(metavar="TIME|LAW", help="The time from infection to being infectious.")
]
Immune = Annotated[
    list[str] | None, Option(metavar="NODE", help="A node that cannot be infected; repeatable.")
]
ByNode = Annotated[Path | None, Option(metavar="FILE", help="Write each node's results (CSV).")]


def degrees_or_graph(text: str) -> Any:
    """The degree law that `text` names, or the graph of that name or in that file."""
    from smoulder.networks.degrees import parse_degrees
    from smoulder.networks.graphs import NAMES, Network

    named = text.partition(":")[0].strip().lower() in (name.partition(":")[0] for name in NAMES)
    return Network(text) if named and not Path(text).is_file() else parse_degrees(text)
