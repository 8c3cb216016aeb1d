"""Cholesky factors of banded covariances, inside kernels.

LAPACK's would do, but numba cannot cache a call to it, and its own threads would make results depend on their number.
Element [row, offset] is the matrix's [row, row + offset], and each row ends in PADDING zeros.
"""

import math
from typing import Any

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.machinery.compiled import kernel, leaf_kernel, merged
from seaglint.simulator.machinery.strips import STRIP, load, minus, plus, repeat, store, times, weighted_sum, zeros_like

PADDING = STRIP
FROM_THE_TOP: Any = np.int64(0)
"""As `first`. A literal zero would have each kernel compiled once more, for that value."""
_BLOCK = 4


@leaf_kernel
def factor_band(covariance: Array, ridge: float, upper: Array, first: int) -> float:
    """Fill `upper` so that upperᵀ upper is the covariance with its diagonal raised by the share `ridge`.

    Rows before `first` are taken as done. The ridge grows tenfold until the matrix is positive definite, and is
    returned.
    """
    while not _try_factor(covariance, ridge, upper, first):
        ridge = 10 * ridge
        first = 0
        if ridge > 1e3:
            for row in range(len(upper)):
                upper[row, 0] = np.nan
            break
    return ridge


@merged
def _try_factor(covariance: Array, ridge: float, upper: Array, first: int) -> bool:
    """Cholesky's Uᵀ U = C, a block of rows at a time. False if C with this ridge is not positive definite."""
    rows, stride = covariance.shape
    # Blocks always begin on the same rows, so the rounding does not depend on `first`.
    for top in range(first - first % _BLOCK, rows, _BLOCK):
        end = min(top + _BLOCK, rows)
        for row in range(top, end):
            for offset in range(stride):
                upper[row, offset] = covariance[row, offset]
        if end - top == _BLOCK:
            _subtract_from_block(upper, top)
        for row in range(top, end):
            if not _finish_row(upper, row, row - top if end - top == _BLOCK else row, ridge, covariance[row, 0]):
                return False
    return True


@leaf_kernel
def _subtract_from_block(upper: Array, top: int) -> None:
    """Take the earlier rows' part out of four rows at once, so that each of them is fetched a quarter as often."""
    stride = upper.shape[1]
    width = upper.shape[1] - PADDING
    for offset in range(0, width, STRIP):
        a = b = c = d = zeros_like(upper)
        at = top * stride
        for _ in range(min(width - 1 - offset, top)):
            at -= stride - 1  # Element k of the row k places earlier lies in the top row's own column.
            strip = load(upper, at + offset)
            a = plus(a, times(repeat(upper, at), strip))
            b = plus(b, times(repeat(upper, at + 1), strip))
            c = plus(c, times(repeat(upper, at + 2), strip))
            d = plus(d, times(repeat(upper, at + 3), strip))
        at = top * stride + offset
        for total in (a, b, c, d):
            store(upper, at, minus(load(upper, at), total))
            at += stride - 1


@leaf_kernel
def _finish_row(upper: Array, row: int, earlier: int, ridge: float, variance: float) -> bool:
    """Take out the last `earlier` rows' part, and divide by the pivot's root."""
    stride = upper.shape[1]
    width = upper.shape[1] - PADDING
    start = row * stride
    back = 1 - stride
    for offset in range(0, width, STRIP):
        total = weighted_sum(
            upper, start + back, back, upper, start + back + offset, back, max(min(width - 1 - offset, earlier), 0)
        )
        store(upper, start + offset, minus(load(upper, start + offset), total))
    pivot = upper[row, 0] + ridge * variance
    if not (pivot > 0.1 * ridge * variance or variance == 0):
        return False
    upper[row, 0] = 1 / math.sqrt(pivot) if variance > 0 else 0.0
    inverse = repeat(upper, start)
    for offset in range(0, width, STRIP):
        store(upper, start + offset, times(inverse, load(upper, start + offset)))
    upper[row, 0] = math.sqrt(pivot) if variance > 0 else 0.0
    store(upper, start + width, zeros_like(upper))  # The block's later rows spill into this padding.
    return True


@leaf_kernel
def colour(upper: Array, white: Array, out: Array) -> None:
    """out = upperᵀ white, which has the covariance that was factored."""
    rows = len(upper)
    for row in range(rows):
        out[row] = 0.0
    for row in range(rows):
        value = white[row]
        line = upper[row]
        target = out[row:]
        for offset in range(min(upper.shape[1] - PADDING, rows - row)):
            target[offset] += value * line[offset]


@leaf_kernel
def whiten(upper: Array, values: Array) -> None:
    """Undo `colour`, in place."""
    rows = len(upper)
    for row in range(rows):
        line = upper[row]
        target = values[row:]
        value = target[0] / line[0]
        for offset in range(min(upper.shape[1] - PADDING, rows - row)):
            target[offset] -= value * line[offset]
        target[0] = value


@leaf_kernel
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
    half = np.zeros(len(upper))
    product = np.empty(len(upper))
    for row in range(len(upper)):
        for offset in range(min(upper.shape[1], len(upper) - row)):
            half[row] += upper[row, offset] * values[row + offset]
    colour(upper, half, product)
    return product
