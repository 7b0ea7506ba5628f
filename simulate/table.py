"""Which simulation serves each question, link process and rule.

Each entry imports its kernels when it is first used, so that a question loads no other's.
"""

from typing import Any

from smoulder.links.bursts import Bursts, Renewal
from smoulder.links.dar import DAR
from smoulder.links.markov_walk import MarkovWalk
from smoulder.questions.table import Table
from smoulder.rules.per_contact import SI, SIR, Steps
from smoulder.rules.windowed import WindowedRule

SIMULATIONS = Table()


@SIMULATIONS.register("passage_time", DAR, SI)
@SIMULATIONS.register("epidemic", DAR, SIR)
def _dar_engine(*arguments: Any) -> Any:
    from smoulder.simulate.dar.engines import dar_engine

    return dar_engine(*arguments)


@SIMULATIONS.register("outbreak", DAR, SI)
def _dar_outbreak_engine(*arguments: Any) -> Any:
    from smoulder.simulate.dar.engines import dar_outbreak_engine

    return dar_outbreak_engine(*arguments)


@SIMULATIONS.register("passage_time", Bursts | Renewal, SI | Steps)
@SIMULATIONS.register("outbreak", Bursts | Renewal, SI | Steps)
@SIMULATIONS.register("epidemic", Bursts | Renewal, SIR)
def _bursts_engine(*arguments: Any) -> Any:
    from smoulder.simulate.bursts.engines import bursts_engine

    return bursts_engine(*arguments)


@SIMULATIONS.register("growth_rate", DAR, SI)
def _dar_delays(*arguments: Any) -> Any:
    from smoulder.simulate.dar.engines import dar_delays

    return dar_delays(*arguments)


@SIMULATIONS.register("growth_rate", Bursts | Renewal, SI | Steps)
def _bursts_delays(*arguments: Any) -> Any:
    from smoulder.simulate.bursts.engines import bursts_delays

    return bursts_delays(*arguments)


@SIMULATIONS.register("cascade", Renewal | Bursts | MarkovWalk, WindowedRule)
def _cascade_engine(*arguments: Any) -> Any:
    from smoulder.simulate.cascades.engines import CascadeEngine

    return CascadeEngine(*arguments)


@SIMULATIONS.register("contacts", DAR)
def _dar_events(*arguments: Any) -> Any:
    from smoulder.simulate.dar.sequences import link_events

    return link_events(*arguments)


@SIMULATIONS.register("contacts", Bursts | Renewal)
def _bursts_events(*arguments: Any) -> Any:
    from smoulder.simulate.bursts.events import link_events

    return link_events(*arguments)
