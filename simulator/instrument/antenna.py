"""The down-looking antenna: an elliptical Gaussian beam over a flat sidelobe level, or a measured pattern.

Both are functions of 2 sin(θ/2), θ being the angle off boresight, so that they are smooth over the whole sphere.
"""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import ndimage

from seaglint.scenarios.beam import sharpness_of
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.vectors import in_axes, unit
from seaglint.simulator.machinery.batches import Batch
from seaglint.simulator.machinery.compiled import inline, kernel
from seaglint.simulator.machinery.elementary import decay


@dataclass(frozen=True, eq=False)
class Pattern:
    beamwidth_along_rad: float = math.pi
    beamwidth_across_rad: float = math.pi
    sidelobe_level: float = 1.0
    """Linear, relative to the peak."""
    table: Array = field(default_factory=lambda: np.empty((0, 0)))
    """If not empty, it multiplies the beam: gains on an even grid of 2 sin(θ/2) from −2 to 2, along and across."""

    @classmethod
    def of_table(cls, table: Array) -> Self:
        """The Gaussian factor is even, but its width still tells the kernel how closely to space its rings."""
        width_rad = max(2 * math.sqrt(np.sum(table > 0.5) / math.pi) * 4 / (len(table) - 1), 0.02)
        return cls(width_rad, width_rad, 1.0, np.ascontiguousarray(table, float))

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """The last three arguments of `relative_gain`."""
        return sharpness_of(self.beamwidth_along_rad), sharpness_of(self.beamwidth_across_rad), self.sidelobe_level

    @property
    def table_mean(self) -> float:
        """The table's mean over the sphere. Its cells have equal solid angles, and the sphere is its inner disc."""
        axis = np.linspace(-2, 2, len(self.table))
        return float(self.table[np.hypot(axis[:, None], axis) <= 2].mean())

    def stretched(self, factor: float) -> Self:
        """A measured pattern, wider by this factor in every direction."""
        middle = (len(self.table) - 1) / 2
        table = ndimage.affine_transform(
            self.table, [1 / factor] * 2, offset=middle * (1 - 1 / factor), order=1, cval=self.table.min()
        )
        return self.of_table(table)


@dataclass(frozen=True)
class Beams(Batch):
    axes: Array
    """Along, across and boresight unit vectors, as the rows of (n, 3, 3)."""
    peak_gain: Array
    pattern: Pattern

    @classmethod
    def isotropic(cls, count: int) -> Self:
        return cls(np.broadcast_to(np.eye(3), (count, 3, 3)), np.ones(count), Pattern())

    def gain(self, line_of_sight_m: Array) -> Array:
        direction = np.ascontiguousarray(in_axes(self.axes, unit(line_of_sight_m)))
        return np.asarray(self.peak_gain * _relative_gains(direction, *self.pattern.coefficients, self.pattern.table))


def beam_axes(along: Array, boresight: Array) -> Array:
    return np.stack([along, np.cross(boresight, along), boresight], axis=-2)


@inline
def relative_gain(u: float, v: float, w: float, along: float, across: float, floor: float) -> float:
    """Gain over the peak's, towards the unit vector (u, v, w) in the beam's axes."""
    mixed = (along * u * u + across * v * v + 1e-30 * along) / (u * u + v * v + 1e-30)
    return floor + (1 - floor) * decay(mixed * 2 * (1 - w))


@inline
def tabulated_gain(u: float, v: float, w: float, table: Array) -> float:
    """Bilinear, on Lambert's equal-area projection of the unit direction (u, v, w) about the boresight w."""
    last = len(table) - 1
    scale = math.sqrt(2 / max(1 + w, 1e-9)) * last / 4
    x, y = u * scale + last / 2, v * scale + last / 2
    if not (0 <= x < last and 0 <= y < last):
        return float(table[0, 0])
    row = int(x)
    column = int(y)
    x, y = x - row, y - column
    near = table[row, column] * (1 - y) + table[row, column + 1] * y
    return float(near * (1 - x) + (table[row + 1, column] * (1 - y) + table[row + 1, column + 1] * y) * x)


@kernel
def _relative_gains(direction: Array, along: float, across: float, floor: float, table: Array) -> Array:
    gains = np.empty(len(direction))
    for row in range(len(direction)):
        u, v, w = direction[row, 0], direction[row, 1], direction[row, 2]
        gains[row] = relative_gain(u, v, w, along, across, floor) * (
            tabulated_gain(u, v, w, table) if len(table) else 1
        )
    return gains
