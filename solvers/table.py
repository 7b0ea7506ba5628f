"""Which solver serves each question, link process and rule.

Each entry imports its solver when it is first used, so that a question loads no other's libraries.
"""

from typing import Any

from smoulder.links.bursts import Bursts, Renewal
from smoulder.links.dar import DAR
from smoulder.links.markov_walk import MarkovWalk
from smoulder.questions.table import Table
from smoulder.rules.per_contact import SI, SIR, Steps
from smoulder.rules.windowed import WindowedRule

SOLVERS = Table()


@SOLVERS.register("passage_time", DAR, SI)
def _dar_passage_time(*arguments: Any) -> Any:
    from smoulder.solvers.dar.passage import dar_passage_time

    return dar_passage_time(*arguments)


@SOLVERS.register("passage_time", Bursts | Renewal, SI | Steps)
def _bursts_passage_time(*arguments: Any) -> Any:
    from smoulder.solvers.bursts.passage import bursts_passage_time

    return bursts_passage_time(*arguments)


@SOLVERS.register("growth_rate", Bursts | Renewal, SI | Steps)
def _bursts_growth_rate(*arguments: Any) -> Any:
    from smoulder.solvers.bursts.growth import bursts_growth_rate

    return bursts_growth_rate(*arguments)


@SOLVERS.register("cascade", Renewal | Bursts | MarkovWalk, WindowedRule)
def _edge_chain(link: Any, rule: WindowedRule) -> Any:
    from smoulder.solvers.cascades.walk.truncation import TruncatedWalk

    return TruncatedWalk(link, rule.window)


@SOLVERS.register("growth_rate", DAR, SI)
def _dar_growth_rate(*arguments: Any) -> Any:
    from smoulder.solvers.dar.epidemic import dar_growth_rate

    return dar_growth_rate(*arguments)


@SOLVERS.register("epidemic", DAR, SIR)
@SOLVERS.register("outbreak", DAR, SI)
def _dar_passing(*arguments: Any) -> Any:
    from smoulder.solvers.dar.epidemic import dar_passing

    return dar_passing(*arguments)


@SOLVERS.register("epidemic", Bursts | Renewal, SIR)
def _passing_until_recovery(*arguments: Any) -> Any:
    from smoulder.solvers.bursts.epidemic import passing_until_recovery

    return passing_until_recovery(*arguments)


@SOLVERS.register("outbreak", Bursts | Renewal, SI)
def _bursts_passing(*arguments: Any) -> Any:
    from smoulder.solvers.bursts.epidemic import bursts_passing

    return bursts_passing(*arguments)
