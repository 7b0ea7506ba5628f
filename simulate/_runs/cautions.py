"""When the mean of simulated runs, or its standard error, cannot be trusted.

The interval of two standard errors covers the truth 95% of the time only once the sample's mean is
nearly normal. By Cochran's rule that takes about 25 γ² runs, where γ is the skewness. A sample
from a heavy tail usually understates its own skewness, so the link's moments are asked as well.
"""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder.links.base import LinkProcess
from smoulder.notes import Note
from smoulder.rules.base import Rule

_FEWEST_JUDGED = 30
_REMEDY = "The true mean is often more than two standard errors above the sample's."


def caution_on_sample(samples: Floats, what: str = "stderr") -> Note | None:
    """A caution if a few runs make up most of the sample's variance."""
    if samples.size < _FEWEST_JUDGED or not np.isfinite(samples).all() or not np.ptp(samples):
        return None
    scores = (samples - samples.mean()) / np.ptp(samples)
    skewness = np.mean(scores**2 * scores) / np.mean(scores**2) ** 1.5
    if samples.size > 10 * skewness**2:
        return None
    return Note(
        "few-runs-dominate",
        f"A few extreme runs make up much of the spread, so {what} cannot be trusted: add runs, or "
        "use quantiles.",
    )


def caution_on_times(
    link: LinkProcess, rule: Rule, samples: Floats, fewest_links: int
) -> Note | None:
    """Why the mean of these times is not to be trusted, or why some runs never ended.

    `fewest_links` is the least degree among the nodes that the infection has to leave or reach.
    Where that is 2 or more, one link's rare long waits are cut short by another's.
    """
    if caution := link.caution_on_mean(rule):
        return caution if isinstance(caution, Note) else Note("other", caution)
    if never := int(np.isinf(samples).sum()):
        return Note(
            "never-passes", f"In {never:,} of {samples.size:,} runs the infection never passes."
        )
    variance, third = link.wait_cumulants()
    if variance == math.inf:
        return Note(
            "heavy-tail",
            "The gaps have no finite third moment, so one link's time has an infinite variance, "
            f"and stderr cannot be trusted at any number of runs. {_REMEDY} Use quantiles.",
        )
    spread = max(variance, float(samples.var()))
    needed = 25 * (third / spread**1.5) ** 2 if third > 0 and fewest_links < 2 else 0
    if needed > max(samples.size, 200):
        runs = f"about {needed:.0e} runs" if needed < math.inf else "very many runs"
        return Note(
            "heavy-tail",
            f"The gaps' tail is so heavy that stderr cannot be trusted below {runs}. {_REMEDY} Use "
            "quantiles, or a solver.",
        )
    return caution_on_sample(samples)
