"""Whether a chain that never changes would give change points as convincing as the data's.

The model rewards a segment for having few distinct tokens, so it cuts a persistent sequence into
its runs. The data's log odds are therefore ranked among those of surrogates.

A surrogate has the data's first token, and each token follows each other exactly as often as in the
data. Any first-order chain makes all such sequences equally likely, so the rank gives a valid
p-value whatever the chain's probabilities are. Sequences generated from the fitted probabilities
would not: their log odds tend to fall short of the data's, which makes the p-value too small.

The data and the surrogates all get the same quick search, at the fit's order. Without a change
point the p-value is 1.
"""

import numpy as np

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import leaf
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Stream, below, new_stream
from smoulder._runtime.threads import Halt, halted, run_all
from smoulder._spelling import option
from smoulder.notes import Note
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.evidence import ROUNDING, log_joint
from smoulder.solvers.change_points.mcmc import quick_partition

LEVEL = 0.05
"""Changes count as more than persistence if the p-value is at most this, the customary level."""
SURROGATES = 19
"""The fewest with which the p-value can reach `LEVEL`."""


@leaf
def _trail(
    exits: Indices, starts: Integers, last: Integers, path: Indices, stream: Stream, halt: Halt
) -> None:
    """Refill `path` with a uniformly random trail that has the same ends and takes every exit once.

    Token x may be followed by ``exits[starts[x]:starts[x + 1]]``. A trail is an order for each
    token's exits in which the last ones form a tree that leads to the final token (Kandel, Matias,
    Unger and Winkler, 1996). The tree is drawn by loop-erased walks (Wilson, 1996).
    """
    joined = -1
    last[path[-1]] = joined
    for origin in range(last.size):
        token = np.int64(origin)
        while last[token] != joined:
            if halted(halt):
                return
            last[token] = starts[token] + below(stream, starts[token + 1] - starts[token])
            token = exits[last[token]]
        token = np.int64(origin)
        while last[token] != joined:
            chosen, end = last[token], starts[token + 1] - 1
            exits[chosen], exits[end] = exits[end], exits[chosen]
            last[token], token = joined, exits[end]
    for origin in range(last.size):
        free = starts[origin + 1] - starts[origin] - (origin != path[-1])
        for k in range(1, free):
            one, other = starts[origin] + k, starts[origin] + below(stream, k + 1)
            exits[one], exits[other] = exits[other], exits[one]
    for t in range(1, path.size):
        path[t] = exits[starts[path[t - 1]]]
        starts[path[t - 1]] += 1


def rearranged(tokens: Tokens, stream: Stream, halt: Halt) -> Indices:
    """A uniformly random sequence with the first token and the transition counts of `tokens`."""
    path, leaving = tokens.codes.copy(), tokens.codes[:-1]
    exits = path[1:][np.argsort(leaving, kind="stable")]
    starts = np.append(0, np.bincount(leaving, minlength=tokens.distinct).cumsum())
    _trail(exits, starts, np.zeros(tokens.distinct, np.int64), path, stream, halt)
    return path


def stationary_p(tokens: Tokens, order: int, surrogates: int, key: int) -> float:
    """(1 + the surrogates whose log odds reach the data's) / (1 + the surrogates).

    The data is searched again, in the same quick way as the surrogates, to keep the test fair.
    """
    whole, odds = np.array([0, tokens.size]), np.empty(1 + surrogates)

    def work(first: int, last: int, halt: Halt) -> None:
        for run in range(first, last):
            if halt[0]:
                return
            drawn = Tokens(rearranged(tokens, new_stream(key, 2 * run), halt)) if run else tokens
            _, joint = quick_partition(drawn, order, key, 2 * run + 1, halt)
            odds[run] = joint - log_joint(drawn, order, whole)

    with progress("Searching stationary surrogates", odds.size) as advance:
        run_all(work, odds.size, advance)
    # The search's running sums round more than `log_joint` does.
    tied = 1e3 * ROUNDING * abs(log_joint(tokens, order, whole))
    return float(np.mean(odds >= odds[0] - tied))


def stationarity_note(tokens: Tokens, p_value: float, surrogates: int) -> Note:
    """What the test says of the change points, and what it cannot see."""
    token = "token" if tokens.contacts is None else "contact"
    if p_value <= LEVEL:
        return Note(
            "changes-beyond-persistence",
            f"Memory of the previous {token} does not explain these changes (stationary_p ="
            f" {p_value:.2g}). Longer memory, as when several contacts last a while side by side,"
            " also gives change points, and the test cannot tell those from real ones.",
        )
    reached = round(p_value * (1 + surrogates)) - 1
    doubt = (
        f"These changes may be persistence alone: log odds as high as the data's arose in {reached}"
        f" of {surrogates} sequences from a chain that never changes, in which each {token} depends"
        f" only on the one before (stationary_p = {p_value:.2g})."
    )
    if surrogates < SURROGATES:
        limit = (
            f"With so few sequences stationary_p cannot fall to {LEVEL}: use"
            f" {option('surrogates', SURROGATES)} or more."
        )
    else:
        kinds = "tokens" if tokens.contacts is None else "pairs"
        limit = (
            f"The test cannot tell a lasting switch to wholly different {kinds} from"
            " persistence, and does not allow for longer memory."
        )
    return Note("changes-may-be-persistence", f"{doubt} {limit}")
