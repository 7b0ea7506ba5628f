from . import simulate, solvers, validation
from .contacts import Contacts
from .errors import InputError, LimitError, SmoulderError, ToleranceError
from .gaps import Empirical, Exponential, Gamma, Lognormal, PowerLaw, SciPyLaw, Weibull
from .links.base import LinkProcess
from .links.bursts import Bursts, Renewal
from .links.dar import DAR
from .links.markov_walk import MarkovWalk
from .networks.degrees import EmpiricalDegrees, LognormalDegrees, PoissonDegrees, RegularDegrees
from .networks.graphs import Network
from .notes import Note
from .reading.contacts import read_contacts
from .rules.base import Rule
from .rules.measures import Isolate, Reduce, Vaccinate
from .rules.per_contact import SI, SIR, SIS, Steps
from .rules.windowed import AbsoluteThreshold, RateFunction, RelativeThreshold, SIRate
from .sweeps.driver import sweep

__version__: str
__all__ = [
    "DAR",
    "SI",
    "SIR",
    "SIS",
    "AbsoluteThreshold",
    "Bursts",
    "Contacts",
    "Empirical",
    "EmpiricalDegrees",
    "Exponential",
    "Gamma",
    "InputError",
    "Isolate",
    "LimitError",
    "LinkProcess",
    "Lognormal",
    "LognormalDegrees",
    "MarkovWalk",
    "Network",
    "Note",
    "PoissonDegrees",
    "PowerLaw",
    "RateFunction",
    "Reduce",
    "RegularDegrees",
    "RelativeThreshold",
    "Renewal",
    "Rule",
    "SIRate",
    "SciPyLaw",
    "SmoulderError",
    "Steps",
    "ToleranceError",
    "Vaccinate",
    "Weibull",
    "read_contacts",
    "simulate",
    "solvers",
    "sweep",
    "validation",
]
