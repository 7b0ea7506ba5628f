"""Random numbers inside kernels, from one stream per run.

A stream is xoshiro256++ (Blackman and Vigna, 2021). Its state comes from a 64-bit key and the
run's index, so a run draws the same numbers whichever thread or worker takes it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._checks import integer
from smoulder._runtime.jit import inner, kernel

Rng = int | np.random.Generator | None
Stream = NDArray[np.uint64]

_U = np.uint64


def generator(rng: Rng) -> np.random.Generator:
    """The NumPy generator that an ``rng=`` argument stands for."""
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(rng)
    return np.random.default_rng(integer("the seed", rng, least=0))


def draw_key(rng: Rng) -> int:
    """The key from which a simulation's streams are made. It fits an int64."""
    return int(generator(rng).integers(2**63))


def recorded_seed(rng: Rng) -> int:
    """The seed to print or store with a result: the one given, or else one drawn from `rng`."""
    key = draw_key(rng)  # It also refuses what is not a seed.
    return int(rng) if isinstance(rng, int | np.integer) else key


@inner
def _mix(z: Any) -> Any:
    """SplitMix64's bijective scramble."""
    z = (z ^ (z >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> _U(27))) * _U(0x94D049BB133111EB)
    return z ^ (z >> _U(31))


@inner
def restart(stream: Stream, key: int, run: int) -> None:
    """Put `stream` at the start of the stream of run number `run`."""
    z = _mix(_mix(_U(key)) + _U(run))
    for word in range(4):
        z += _U(0x9E3779B97F4A7C15)
        stream[word] = _mix(z)


def blank_stream() -> Stream:
    """Room for a stream, to give to a kernel that cannot allocate and will `restart` it."""
    return np.empty(24, np.uint64)[8:12]


@kernel
def new_stream(key: int, run: int) -> Stream:
    """The stream of run number `run`."""
    # Padded past a cache line, so that two threads' streams never share one.
    stream = np.empty(24, np.uint64)[8:12]
    restart(stream, key, run)
    return stream


@inner
def bits(stream: Stream) -> Any:
    """64 random bits."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    total = a + d
    result = ((total << _U(23)) | (total >> _U(41))) + a
    c ^= a
    d ^= b
    stream[0] = a ^ d
    stream[1] = b ^ c
    stream[2] = c ^ (b << _U(17))
    stream[3] = (d << _U(45)) | (d >> _U(19))
    return result


@inner
def uniform(stream: Stream) -> float:
    """Uniform on the open interval (0, 1)."""
    return (float(np.int64(bits(stream) >> _U(12))) + 0.5) * 2.0**-52


@inner
def below(stream: Stream, n: int) -> int:
    """Uniform on 0, …, n − 1."""
    return int(uniform(stream) * n)


@inner
def exponential(stream: Stream) -> float:
    """Exponential with mean 1."""
    return -math.log(uniform(stream))


_TAIL = 3.6541528853610088
"""Where the tail of the normal curve begins in `normal`, which covers the curve with 256 layers of
equal area (a ziggurat). With this value the top layer ends at the peak."""


def _layers() -> tuple[Floats, Floats]:
    """Each ziggurat layer's half-width, from the bottom up, and the curve's height there."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    for _ in range(254):
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    edges = np.array([*widths, 0.0])
    return edges, np.exp(-(edges**2) / 2)


_WIDTHS, _HEIGHTS = _layers()


@inner
def normal(stream: Stream) -> float:
    """Standard normal, by the ziggurat of Marsaglia and Tsang (2000)."""
    while True:
        word = np.int64(bits(stream))
        layer = word & 255
        x = ((word >> 11) + 0.5) * 2.0**-52 * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        while layer == 0:
            beyond = exponential(stream) / _TAIL
            if 2 * exponential(stream) > beyond * beyond:
                return math.copysign(_TAIL + beyond, x)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + uniform(stream) * (high - low) < math.exp(-x * x / 2):
            return x


@inner
def _gamma_from_one(stream: Stream, shape: float) -> float:
    """Gamma with scale 1 and a shape of 1 or more, by Marsaglia and Tsang's (2000) method."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = normal(stream)
        if c * x <= -1:
            continue
        v = (1 + c * x) ** 3
        u = uniform(stream)
        if u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v


@inner
def gamma(stream: Stream, shape: float) -> float:
    """Gamma with scale 1."""
    if shape >= 1:
        return _gamma_from_one(stream, shape)
    return _gamma_from_one(stream, shape + 1) * math.exp(-exponential(stream) / shape)


@inner
def geometric(stream: Stream, chance: float) -> float:
    """The number of trials up to and including the first success; infinite at chance 0."""
    if chance >= 1:
        return 1.0
    if chance <= 0:
        return math.inf
    return np.floor(exponential(stream) / -math.log1p(-chance)) + 1


@inner
def binomial(stream: Stream, n: int, chance: float) -> int:
    """Binomial, exactly, at a cost of O(log log n).

    Of n uniforms, the one whose rank is the expected count has a beta law, and the count on its
    far side is again binomial, with a mean near the square root of the last (Devroye, 1986).
    """
    base, sign = 0, 1
    while True:
        if chance > 0.5:
            base, sign, chance = base + sign * n, -sign, 1 - chance
        if n * chance < 30:
            break
        rank = int(n * chance)
        lower = _gamma_from_one(stream, float(rank))
        pivot = lower / (lower + _gamma_from_one(stream, float(n + 1 - rank)))
        if pivot <= chance:
            base, n, chance = base + sign * rank, n - rank, (chance - pivot) / (1 - pivot)
        else:
            n, chance = rank - 1, chance / pivot
    count, u, odds = 0, uniform(stream), chance / (1 - chance)
    mass = math.exp(n * math.log1p(-chance))
    while u > mass and count < n and mass > 0:
        u -= mass
        mass *= odds * (n - count) / (count + 1)
        count += 1
    return base + sign * count
