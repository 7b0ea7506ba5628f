"""Solve (1 − c W) x = b roughly, for a large sparse W that is not symmetric.

The method is BiCGSTAB (van der Vorst, 1992) with symmetric Gauss–Seidel sweeps as preconditioner.
Split 1 − c W into its diagonal D and its lower and upper triangles L and U. Then the preconditioned
matrix D (D + L)⁻¹ (1 − c W) (D + U)⁻¹ takes one sweep through each triangle, which together cost as
much as one product with W (Eisenstat, 1981).

Each row of W must list its entries left of the diagonal, then the diagonal, then the rest.
"""

import numpy as np
from scipy import sparse

from smoulder._arrays import Array, Floats
from smoulder._runtime.jit import leaf


@leaf
def _sweep(
    rows: Array, columns: Array, values: Floats, c: float, down: bool, b: Floats, x: Floats
) -> None:
    """Solve (D + L) x = b going `down` the rows, or else (D + U) x = b going up."""
    step = np.uint64(1 if down else -1)
    for rank in range(b.size):
        row = np.uint64(rank if down else b.size - 1 - rank)
        place = np.uint64(rows[row] if down else rows[row + np.uint64(1)] - 1)
        total = 0.0
        while columns[place] != row:
            total += values[place] * x[columns[place]]
            place += step
        x[row] = (b[row] + c * total) / (1 - c * values[place])


def sweep(matrix: sparse.csr_array, c: float, b: Floats, down: bool = True) -> Floats:
    """(D + L)⁻¹ b, or (D + U)⁻¹ b if not `down`."""
    x, columns = np.empty(b.size), matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    _sweep(matrix.indptr, columns, matrix.data, c, down, b, x)
    return x


def solve(
    matrix: sparse.csr_array, c: float, diagonal: Floats, b: Floats, tolerance: float, most: int
) -> tuple[Floats, int]:
    """x, with a residual of about `tolerance` times b, and the number of iterations that it took.

    `diagonal` is D. x is NaN if `most` iterations are not enough.
    """

    def product(vector: Floats) -> tuple[Floats, Floats]:
        """The change to x that a vector stands for, and the preconditioned matrix times it."""
        change = sweep(matrix, c, vector, down=False)
        return change, diagonal * (change + sweep(matrix, c, vector - diagonal * change))

    x = np.zeros(b.size)
    residual = shadow = direction = diagonal * sweep(matrix, c, b)
    overlap = residual @ residual
    enough = tolerance**2 * overlap
    for iteration in range(most):
        if not (left := residual @ residual) > enough:
            return x if left <= enough else x + np.nan, iteration
        change, image = product(direction)
        alpha = overlap / (shadow @ image)
        x, residual = x + alpha * change, residual - alpha * image
        if residual @ residual <= enough:
            return x, iteration + 1
        change, smoothed = product(residual)
        omega = (smoothed @ residual) / (smoothed @ smoothed)
        x, residual = x + omega * change, residual - omega * smoothed
        before, overlap = overlap, shadow @ residual
        direction = residual + (overlap / before * alpha / omega) * (direction - omega * image)
    return x + np.nan, most
