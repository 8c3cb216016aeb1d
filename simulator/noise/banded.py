"""Cholesky factors of banded covariances, inside kernels.

LAPACK's would do, but numba cannot cache a call to it, and its own threads would make results depend on their number.
Element [row, offset] is the matrix's [row, row + offset], and each row ends in PADDING zeros.
"""

import math

import numpy as np

from seaglint.simulator.compiled import kernel
from seaglint.simulator.constants import Array

PADDING = 4


@kernel
def factor_band(covariance: Array, ridge: float, upper: Array) -> float:
    """Fill `upper` so that upperᵀ upper is the covariance with its diagonal raised by the share `ridge`.

    The ridge grows tenfold until the matrix is positive definite, and is returned.
    """
    while not _try_factor(covariance, ridge, upper):
        ridge *= 10
        if ridge > 1e3:
            upper[:] = np.nan
            break
    return ridge


@kernel
def _try_factor(covariance: Array, ridge: float, upper: Array) -> bool:
    rows, width = len(covariance), covariance.shape[1] - PADDING
    line = np.empty(width + PADDING)
    for row in range(rows):
        for offset in range(width + PADDING):
            line[offset] = covariance[row, offset]
        variance = line[0]
        if variance == 0:
            upper[row] = 0.0
            continue
        line[0] *= 1 + ridge
        back, furthest = 1, min(width - 1, row)
        # Four earlier rows at a time; the padding lets them share one loop.
        while back + 3 <= furthest:
            a, b = upper[row - back, back:], upper[row - back - 1, back + 1 :]
            c, d = upper[row - back - 2, back + 2 :], upper[row - back - 3, back + 3 :]
            a0, b0, c0, d0 = a[0], b[0], c[0], d[0]
            for offset in range(min(width - back, rows - row)):
                line[offset] -= a0 * a[offset] + b0 * b[offset] + c0 * c[offset] + d0 * d[offset]
            back += 4
        for rest in range(back, furthest + 1):
            a = upper[row - rest, rest:]
            a0 = a[0]
            for offset in range(width - rest):
                line[offset] -= a0 * a[offset]
        if not line[0] > 0.1 * ridge * variance:
            return False
        inverse = 1 / math.sqrt(line[0])
        for offset in range(width + PADDING):
            upper[row, offset] = line[offset] * inverse
    return True


@kernel
def colour(upper: Array, white: Array, out: Array) -> None:
    """out = upperᵀ white, which has the covariance that was factored."""
    rows = len(upper)
    out[:] = 0.0
    for row in range(rows):
        value, line, target = white[row], upper[row], out[row:]
        for offset in range(min(upper.shape[1], rows - row)):
            target[offset] += value * line[offset]


@kernel
def whiten(upper: Array, values: Array) -> None:
    """Undo `colour`, in place."""
    rows = len(upper)
    for row in range(rows):
        line, target = upper[row], values[row:]
        value = target[0] / line[0]
        for offset in range(min(upper.shape[1], rows - row)):
            target[offset] -= value * line[offset]
        target[0] = value


@kernel
def solve(upper: Array, values: Array) -> None:
    """Multiply by the inverse of the covariance that was factored, in place."""
    whiten(upper, values)
    for row in range(len(upper) - 1, -1, -1):
        for offset in range(1, min(upper.shape[1], len(upper) - row)):
            values[row] -= upper[row, offset] * values[row + offset]
        values[row] /= upper[row, 0]


@kernel
def multiply(upper: Array, values: Array) -> Array:
    """The covariance that was factored, times `values`."""
    half, product = np.zeros(len(upper)), np.empty(len(upper))
    for row in range(len(upper)):
        for offset in range(min(upper.shape[1], len(upper) - row)):
            half[row] += upper[row, offset] * values[row + offset]
    colour(upper, half, product)
    return product
