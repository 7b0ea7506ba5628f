"""A link's chance of not infecting, given its last p states, as a tensor train.

Let g_t(x) be the chance that t steps pass without an infection after the states x, with x₁ the
newest, and r(x) = (1 − q) y + (q/p) Σx the chance of a contact, which infects with the chance λ.
Then g₀ = 1, and

    g_{t+1}(x) = A + r(x) [(1 − λ) B − A],   A = g_t(0, x₁ … x_{p−1}),   B = g_t(1, x₁ … x_{p−1}).

g_t has 2^p values, but it is very nearly a product of p small matrices, G₁(x₁) … G_p(x_p): a
tensor train (Oseledets, 2011). The matrices are its *cores*, and their size is its *rank*.

- A step drops the first core and appends a constant one. With ε² = 0, the factor Σx is the term
  in ε of Π (1 + ε x_j), so the step doubles the rank: each index gains a power of ε, 0 or 1.
- One sweep of alternating least squares brings the rank back. It starts from the cores of g_t,
  which are close, so it needs a QR factorisation for each core and no SVD. Sweeps alternate in
  direction, since each leaves the cores orthonormal in the way that the next one needs.
- The least squares weigh each x as if its states were independent, each present with the chance
  `density`. That should be near the density of the histories that go long without infecting.
- A stationary link is as likely to first infect at step t + p as to infect at one step and not in
  the t + p − 1 that follow. So the hazard at t + p is a ratio of two averages of g_t over the
  Pólya urn. Nothing cancels in it, however small y is, and the scale of g_t does not matter.
"""

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel
from smoulder.links.dar import DAR
from smoulder.links.dar_stationary import urn_chances


@kernel
def _extend(state: Floats, core: Floats, pull: float, work: Floats, out: Floats) -> None:
    """Carry `state` (basis, power of ε, rank) over one core, into `out` (basis, x, power, rank)."""
    rank = len(core)
    np.dot(state.reshape(2 * rank, rank), core.reshape(rank, 2 * rank), work)
    for row in range(0, 2 * rank, 2):
        for k in range(rank):
            out[row, k] = work[row, k]
            out[row, rank + k] = work[row + 1, k]
            out[row + 1, k] = work[row, rank + k]
            out[row + 1, rank + k] = work[row + 1, rank + k] + pull * work[row, rank + k]


@kernel
def _overlaps(cores: Floats, pull: float, start: Floats, bases: Floats) -> Floats:
    """The inner products of the first 0, 1, …, p − 1 cores with those of the train `bases`."""
    p, rank = cores.shape[:2]
    states = np.zeros((p, rank, 2 * rank))
    for k in range(2 * rank):
        states[0, 0, k] = start[k]
    work, wide = np.empty((2 * rank, 2 * rank)), np.empty((2 * rank, 2 * rank))
    for j in range(p - 1):
        _extend(states[j], cores[j], pull, work, wide)
        np.dot(bases[j].reshape(2 * rank, rank).T, wide, states[j + 1])
    return states


@inner
def _reflect(normals: Floats, k: int, target: Floats, first: int, sums: Floats) -> None:
    """Reflect the columns of `target` from `first` on. Unsigned indices need no sign test."""
    rows, size = np.uint64(target.shape[0]), np.uint64(target.shape[1])
    top, left = np.uint64(k), np.uint64(first)
    for c in range(left, size):
        sums[c] = 0.0
    for i in range(top, rows):
        v = normals[i, top]
        for c in range(left, size):
            sums[c] += v * target[i, c]
    for i in range(top, rows):
        v = normals[i, top]
        for c in range(left, size):
            target[i, c] -= v * sums[c]


@kernel
def _orthonormalise(columns: Floats, out: Floats) -> None:
    """Put in `out` the Q of a Householder QR of `columns`, which is overwritten.

    Q has full rank even if `columns` has not.
    """
    rows, size = columns.shape
    sums = np.empty(size)
    for k in range(size):
        square = 0.0
        for i in range(k, rows):
            square += columns[i, k] ** 2
        if square < 1e-280:
            for i in range(k, rows):
                columns[i, k] = 0.0
            continue
        norm = np.copysign(np.sqrt(square), columns[k, k])
        scale = 1 / np.sqrt(square + norm * columns[k, k])
        columns[k, k] += norm
        for i in range(k, rows):
            columns[i, k] *= scale
        _reflect(columns, k, columns, k + 1, sums)
    for i in range(rows):
        for k in range(size):
            out[i, k] = i == k
    for k in range(size - 1, -1, -1):
        _reflect(columns, k, out, k, sums)


@kernel
def _refit(cores: Floats, pull: float, start: Floats, ahead: Floats) -> Floats:
    """New cores of the old rank, orthonormal but for the last. `ahead` is from `_overlaps`."""
    p, rank = cores.shape[:2]
    fitted, state = np.empty_like(cores), np.zeros((rank, 2 * rank))
    for k in range(2 * rank):
        state[0, k] = start[k]
    work, wide = np.empty((2 * rank, 2 * rank)), np.empty((2 * rank, 2 * rank))
    swapped, best = np.empty((rank, 2 * rank)), np.empty((2 * rank, rank))
    for j in range(p):
        _extend(state, cores[j], pull, work, wide)
        for row in range(rank):  # The term in ε pairs each power with the other.
            for k in range(rank):
                swapped[row, k] = ahead[p - 1 - j, row, rank + k]
                swapped[row, rank + k] = ahead[p - 1 - j, row, k]
        core = fitted[j].reshape(2 * rank, rank)
        if j == p - 1:
            np.dot(wide, swapped.T, core)
        else:
            np.dot(wide, swapped.T, best)
            _orthonormalise(best, core)
            np.dot(core.T, wide, state)
    return fitted


@kernel
def _average(cores: Floats, absent: Floats, present: Floats) -> tuple[float, float]:
    """The sums of the train over the x whose oldest state is 0, and 1.

    After j states with h ones, the next has the weight ``absent[j, h]`` or ``present[j, h]``.
    """
    p, rank = cores.shape[:2]
    counts = absent.shape[1]
    sums, both = np.zeros((counts + 1, rank)), np.empty((counts, 2 * rank))
    sums[0, 0] = 1.0
    without = within = 0.0
    for j in range(p):
        used = min(j + 1, counts)
        np.dot(sums[:used], cores[j].reshape(rank, 2 * rank), both[:used])
        if j == p - 1:
            for h in range(used):
                without += absent[j, h] * both[h, 0]
                within += present[j, h] * both[h, rank]
        for k in range(rank):
            sums[0, k] = 0.0
        for h in range(used):
            off, on = absent[j, h], present[j, h]
            for k in range(rank):
                sums[h, k] += off * both[h, k]
                sums[h + 1, k] = on * both[h, rank + k]
    return without, within


def _mirrored(cores: Floats) -> Floats:
    return np.ascontiguousarray(cores[::-1].transpose(0, 3, 2, 1))


class Train:
    """The train of g_t, stepped through t = 0, 1, …, at equal lag weights, 0 < q < 1, 0 < y < 1.

    Averages leave out the histories with `counts` or more contacts in their last p steps.
    """

    def __init__(self, link: DAR, prob: float, rank: int, density: float, counts: int) -> None:
        self.link, self._prob = link, prob
        self._fresh, self._pull = (1 - link.q) * link.y, float(link.q) / link.p
        # Each core's two slices are stored times these roots, so the least squares need no weights.
        self._roots = np.sqrt([1 - density, density])
        present, absent = urn_chances(link, np.arange(link.p)[:, None], np.arange(counts))
        present[:-1] *= 1 - prob
        self._urn = absent / self._roots[0], present / self._roots[1]
        self._constant = np.zeros((1, rank, 2, rank))
        self._constant[0, 0, :, 0] = self._roots
        self._cores = np.repeat(self._constant, link.p, 0)
        self._end = np.eye(2 * rank)[0]
        # The first sweep starts from a basis of polynomials of degree 1, which hold g₁ exactly.
        both_powers = np.zeros((link.p, rank, 2 * rank))
        both_powers[:, 0, rank] = both_powers[:, 1, 0] = 1
        self._bases = _refit(self._cores, self._pull, self._end, both_powers)
        self._forwards = False
        self._pressures: list[float] = []

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return len(self._pressures)

    def _step(self) -> None:
        absent, present = self._cores[0, 0] / self._roots[:, None] / abs(self._cores[0, 0]).max()
        change = (1 - self._prob) * present - absent
        start = np.concatenate([change, absent + self._fresh * change])
        cores = np.concatenate([self._cores[1:], self._constant])
        if self._forwards:
            ahead = _overlaps(_mirrored(cores), self._pull, self._end, self._bases)
            self._cores = self._bases = _refit(cores, self._pull, start, ahead)
        else:
            ahead = _overlaps(cores, self._pull, start, self._bases)
            self._bases = _refit(_mirrored(cores), self._pull, self._end, ahead)
            self._cores = _mirrored(self._bases)
        self._forwards = not self._forwards

    def pressures(self, steps: int) -> Floats:
        """−log [P(τ > t) / P(τ > t − 1)] for t = p + 1, …, p + `steps`; NaN if the train fails."""
        with np.errstate(all="ignore"):
            while self.steps < steps:
                self._step()
                absent, present = np.array(_average(self._cores, *self._urn))
                odds = self._prob * present / (absent + (1 - self._prob) * present)
                self._pressures.append(np.log1p(odds))
        return np.array(self._pressures[:steps])
