"""What is needed to add a gap law, a link process, a rule or a check.

The manual's page on the architecture has a recipe for each.
"""

from smoulder.gaps.base import GapLaw
from smoulder.questions.passage import PassageLaw, PassageTime
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._runs.engine import Engine
from smoulder.simulate.table import SIMULATIONS
from smoulder.solvers.table import SOLVERS
from smoulder.validation.checks import means_agree
from smoulder.validation.topics import Topic

__all__ = [
    "SIMULATIONS",
    "SOLVERS",
    "Engine",
    "GapLaw",
    "PassageLaw",
    "PassageTime",
    "Topic",
    "WindowedRule",
    "means_agree",
]
