from . import simulate, solvers, validation
from .contacts import Contacts, read_contacts
from .dar import DAR
from .degrees import EmpiricalDegrees, LognormalDegrees, PoissonDegrees, RegularDegrees
from .errors import InputError, LimitError, SmoulderError, ToleranceError
from .gaps import Empirical, Exponential, Gamma, Lognormal, PowerLaw, SciPyLaw, Weibull
from .graphs import Network
from .links import Bursts, Renewal
from .markov_walk import MarkovWalk
from .rules import SI, SIR, SIS, Steps
from .sweeps.driver import sweep
from .windowed import AbsoluteThreshold, RateFunction, RelativeThreshold, SIRate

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
    "LimitError",
    "Lognormal",
    "LognormalDegrees",
    "MarkovWalk",
    "Network",
    "PoissonDegrees",
    "PowerLaw",
    "RateFunction",
    "RegularDegrees",
    "RelativeThreshold",
    "Renewal",
    "SIRate",
    "SciPyLaw",
    "SmoulderError",
    "Steps",
    "ToleranceError",
    "Weibull",
    "read_contacts",
    "simulate",
    "solvers",
    "sweep",
    "validation",
]
