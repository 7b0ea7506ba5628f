"""The moments of one link's transmission time (Hiraoka and Jo, 2018, Eqs. 5, 11, 27 and 28)."""

import math
from typing import Any

from smoulder.gaps import GapLaw
from smoulder.links.bursts import BurstyLink
from smoulder.rules.per_contact import SI, Steps


def is_one_step(rule: SI | Steps) -> bool:
    """Whether the first contact infects."""
    return rule in (SI(1), Steps(1))


def has_closed_form(link: BurstyLink, rule: SI | Steps) -> bool:
    """Whether the gaps' mean, sd and memory fix the mean time, whichever generator is used."""
    return link.memory == 0 or is_one_step(rule) or rule == Steps(2)


def further_gaps(rule: SI | Steps) -> Any:
    """The mean number of whole gaps that pass between the first contact and the infection."""
    return rule.count - 1 if isinstance(rule, Steps) else (1 - rule.prob) / rule.prob


def further_time(link: BurstyLink, rule: SI | Steps, closed: bool) -> Any:
    """The mean time from the first contact to the infection.

    If l further gaps pass, it is l μ + (σ²/μ) (M_1 + … + M_l). Here μ and σ are the gaps' mean and
    sd, and M_j is the correlation of gaps that lie j apart. Under `SI`, l is random.
    """
    law = link.gaps
    if link.memory == 0 or is_one_step(rule):
        return further_gaps(rule) * law.mean
    if closed or (copula := link.copula) is None:
        memories = link.memory
    elif isinstance(rule, Steps):
        memories = copula.memories(rule.count - 1)
    else:
        memories = copula.discounted_memories(float(rule.prob))
    return further_gaps(rule) * law.mean + memories * law.sd * (law.sd / law.mean)


def link_mean(link: BurstyLink, rule: SI | Steps, closed: bool) -> Any:
    """The mean transmission time: by the closed form if `closed`, and else from the copula."""
    law = link.gaps
    return (law.mean + law.sd * (law.sd / law.mean)) / 2 + further_time(link, rule, closed)


def link_variance(law: GapLaw, rule: SI | Steps) -> Any:
    """The variance of the transmission time for independent gaps, over the squared mean gap."""
    if law.sd == math.inf:
        return math.inf
    spread = law.sd / law.mean
    skewed = law.skewness * spread**3 if spread else 0.0
    residual = (1 + 3 * spread**2 + skewed) / 3 - (1 + spread**2) ** 2 / 4
    count = 0 if isinstance(rule, Steps) else (1 - rule.prob) / rule.prob**2
    return residual + further_gaps(rule) * spread**2 + count
