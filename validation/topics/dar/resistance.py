"""Outbreaks on a complete graph that share random numbers across memory lengths (Sellke, 1983).

Each susceptible node has a *resistance*, drawn from the exponential law of mean 1. A node that was
infected k steps ago has put the pressure −log S(k) on every other, where S(k) is the chance that
one link has not infected in k steps. A node is infected once the total pressure on it passes its
resistance. This is exact, and shares only S with the binomial engine.

Runs at different memory lengths that use the same resistances last almost equally long. So a
small difference between two lengths shows in far fewer runs than if they were independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smoulder import DAR, SI, solvers
from smoulder._arrays import Floats
from smoulder.errors import ToleranceError
from smoulder.results import mean_and_stderr

CLEAR = 5
"""A lead of this many standard errors counts as real."""
_BATCH = 2_000
_MAX_STEPS = 2_000


def last_infections(survival: Floats, resistances: Floats) -> Floats:
    """Each run's time to its last node. A row of `resistances` is one run's, in rising order."""
    runs, others = resistances.shape
    pressure = -np.log(np.maximum(survival, 1e-300))
    # With each row lifted above the one before, a single search serves all the runs.
    top = resistances[:, -1].max() + 1
    lift, first = top * np.arange(runs), others * np.arange(runs)
    ladder = (resistances + lift[:, None]).ravel()
    new, infected, times = np.zeros((survival.size, runs)), np.zeros(runs, int), np.zeros(runs)
    new[0] = 1
    for t in range(1, survival.size):
        times += infected < others
        total = np.minimum(pressure[t:0:-1].copy() @ new[:t], top - 0.5)
        reached = np.searchsorted(ladder, lift + total) - first
        new[t], infected = reached - infected, reached
        if infected.min() == others:
            return times
    raise ToleranceError(f"An outbreak lasted more than {survival.size - 1:,} steps.")


@dataclass(frozen=True)
class Comparison:
    """The mean time to the last node on several kinds of link, and which kind is slowest.

    `means` and `stderr` come from the runs that all the links share, and further runs refine the
    differences between the slowest. The link with the index `slowest` takes `lead` steps longer
    than its closest rival, as measured on `runs` runs.
    """

    means: Floats
    stderr: Floats
    slowest: int
    rival: int
    lead: float
    lead_stderr: float
    runs: int

    @property
    def clear(self) -> bool:
        return self.lead > CLEAR * self.lead_stderr


def compare(
    links: Sequence[DAR], rule: SI, nodes: int, runs: int, most: int, rng: np.random.Generator
) -> Comparison:
    """Give every link `runs` runs, and those still close to the slowest up to `most` in all."""
    laws = [solvers.passage_time(link, rule).survival(np.arange(_MAX_STEPS)) for link in links]

    def batch(chosen: Sequence[int]) -> Floats:
        # The gaps between sorted exponential draws are themselves exponential.
        gaps = rng.standard_exponential((_BATCH, nodes - 1)) / np.arange(nodes - 1, 0, -1)
        resistances = gaps.cumsum(1)
        return np.array([last_infections(laws[k], resistances) for k in chosen])

    left = list(range(len(links)))
    times = np.hstack([batch(left) for _ in range(-(-runs // _BATCH))])
    means, stderr = np.transpose([mean_and_stderr(row) for row in times])
    while True:
        best, *rivals = np.argsort(-times.mean(1))
        leads = {k: mean_and_stderr(times[best] - times[k]) for k in rivals}
        for k, (lead, _) in leads.items():
            means[left[k]] = means[left[best]] - lead
        close = [k for k, (lead, error) in leads.items() if not lead > CLEAR * error]
        if not close or times.shape[1] >= most:
            rival = (close or rivals)[0]
            return Comparison(means, stderr, left[best], left[rival], *leads[rival], times.shape[1])
        left = [left[k] for k in (best, *close)]
        times = np.hstack([times[[best, *close]], batch(left)])
