"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder._plots import picture_format


def _picture(path: Path | None) -> Path | None:
    if path is not None:
        picture_format(path)
    return path


Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[
    Path | None,
    Option(metavar="FILE", help="Draw the result (.png, .pdf, .svg).", callback=_picture),
]
Seed = Annotated[int | None, Option(help="Seed of the random numbers.")]
Runs = Annotated[int, Option(help="Number of simulated runs.")]
Simulate = Annotated[
    int | None, Option("--simulate", metavar="RUNS", help="Also simulate this many runs.")
]

P = Annotated[int, Option("--p", help="Memory length.")]
Q = Annotated[float, Option("--q", help="Memory strength: the chance of copying the past.")]
Y = Annotated[float, Option("--y", help="Link density: the chance that a link is present.")]
Weights = Annotated[
    str | None, Option(help="DAR lag weights, as exponential:SCALE or 3,2,1. Equal by default.")
]
Prob = Annotated[float, Option("--lam", "--prob", help="The chance that a contact infects.")]
MaybeProb = Annotated[
    float | None, Option("--lam", "--prob", help="The chance that a contact infects.")
]

GAPS_HELP = "Gap law, such as gamma:mean=1,sd=2 or powerlaw:alpha=1.5,min=1,cutoff=1000."
Gaps = Annotated[str, Option(metavar="LAW", help=GAPS_HELP)]
Memory = Annotated[float, Option(help="Memory coefficient M of successive gaps.")]
Window = Annotated[float, Option(help="How long an event counts, η.")]
Steps = Annotated[int | None, Option(help="Contacts needed to infect.")]

GRAPH_HELP = "link, triangle, parallel:M, chain:L, complete:N, or a graph file."
Graph = Annotated[str, Option(help=GRAPH_HELP)]
MaybeGraph = Annotated[str | None, Option(help=GRAPH_HELP)]
_DEGREES_HELP = "regular:7, poisson:mean=7, lognormal:mean=7,sd=2, or a graph file."
Degrees = Annotated[str, Option(metavar="DEG", help=_DEGREES_HELP)]
Nodes = Annotated[int | None, Option(help="Whole outbreaks on a complete graph of this size.")]
Source = Annotated[str | None, Option(help="The infected node. A graph file needs it.")]
Target = Annotated[str | None, Option(help="The node to reach. A graph file needs it.")]
Sources = Annotated[
    list[str] | None,
    Option(
        "--source", "--sources", metavar="NODE", help="A first case; repeatable. Else at random."
    ),
]
Infections = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write who infected whom, and when, in the first run (CSV)."),
]


def node(network: Any, text: str | None) -> Any:
    """The label that is typed as `text`. An unknown one is left for the library to refuse."""
    if text is None:
        return None
    if isinstance(network.labels, range):
        return int(text) if text.isdecimal() else text
    return next((label for label in network.labels if str(label) == text), text)


def route(graph: str, source: str | None, target: str | None) -> dict[str, Any]:
    """The `graph`, `source` and `target` arguments that the three flags stand for."""
    network = sm.Network(graph)
    return {"graph": network, "source": node(network, source), "target": node(network, target)}


def contact_rule(steps: int | None, prob: float | None) -> Any:
    """The rule that ``--steps`` or ``--prob`` stands for. With neither, every contact infects."""
    if steps is not None and prob is not None:
        raise sm.InputError("--steps and --prob are two different rules: give one of them.")
    return sm.SI(prob) if prob is not None else sm.Steps(1 if steps is None else steps)
