"""The windowed rules inside kernels. They are compiled here so that the solvers need no numba."""

from smoulder._runtime.jit import leaf
from smoulder.rules.windowed import packed_rate

infection_rate = leaf(packed_rate)
