"""What an epidemic needs to know of one bursty link."""

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import number
from smoulder.links.bursts import BurstyLink
from smoulder.rules.per_contact import SI
from smoulder.solvers.bursts.passage import check_joint_law, numeric_rule
from smoulder.solvers.bursts.transmission import transmission
from smoulder.solvers.epidemics.transmission_cdf import TransmissionCDF


def passing_until_recovery(link: BurstyLink, beta: float) -> TransmissionCDF:
    """As `bursts_passing`, but refusing a link that cannot be solved at every `beta`.

    The search for an epidemic threshold needs them all.
    """
    check_joint_law(link, SI(0.5), "the threshold", "simulate.epidemic")
    return bursts_passing(link, beta)


def bursts_passing(link: BurstyLink, beta: float) -> TransmissionCDF:
    """The law of the passage time when each contact infects with the chance `beta`."""
    number("memory", link.memory)
    check_joint_law(link, SI(beta), "the course of an outbreak", "simulate.outbreak")
    law = transmission(link, numeric_rule(SI(beta)))

    def exactly(t: Floats) -> tuple[Floats, Floats]:
        survival, error = law.survival_and_error(t) if beta else (np.ones(t.size), 0 * t)
        return 1 - survival, error

    return TransmissionCDF(exactly, discrete=False, scale=link.gaps.mean, ever=float(beta > 0))
