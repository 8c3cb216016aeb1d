"""The down-looking antenna: an elliptical Gaussian beam over a flat sidelobe level.

The beam is Gaussian in 2 sin(θ/2), θ being the angle off boresight, so that it is smooth over the whole sphere.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from seaglint.scenarios.schema import Antenna
from seaglint.simulator.batches import Batch
from seaglint.simulator.compiled import inline, kernel
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import in_axes, unit
from seaglint.simulator.scattering.elementary import decay

# Share of the radiated power in the main lobe, for a beam known only by its gain. It gives TDS-1's 31° at 13.3 dBi.
_BEAM_EFFICIENCY = 0.56


@dataclass(frozen=True)
class Pattern:
    beamwidth_along_rad: float
    beamwidth_across_rad: float
    sidelobe_level: float
    """Linear, relative to the peak."""

    @classmethod
    def of(cls, antenna: Antenna) -> Self:
        # A Gaussian beam exp(−a x²) has directivity 4a.
        sharpness = 10 ** (antenna.peak_gain_dbi / 10) / (4 * _BEAM_EFFICIENCY)
        round_rad = 4 * math.asin(min(0.5 * math.sqrt(math.log(2) / sharpness), math.sqrt(0.5)))
        return cls(
            antenna.beamwidth_along_rad or round_rad,
            antenna.beamwidth_across_rad or round_rad,
            10 ** (antenna.sidelobe_level_db / 10),
        )

    @property
    def coefficients(self) -> tuple[float, float, float]:
        """The last three arguments of `relative_gain`."""
        along, across = (
            math.log(2) / (2 * math.sin(width_rad / 4)) ** 2
            for width_rad in (self.beamwidth_along_rad, self.beamwidth_across_rad)
        )
        return along, across, self.sidelobe_level


EVEN_PATTERN = Pattern(math.pi, math.pi, 1.0)


@dataclass(frozen=True)
class Beams(Batch):
    axes: Array
    """Along, across and boresight unit vectors, as the rows of (n, 3, 3)."""
    peak_gain: Array
    pattern: Pattern

    @classmethod
    def isotropic(cls, count: int) -> Self:
        return cls(np.broadcast_to(np.eye(3), (count, 3, 3)), np.ones(count), EVEN_PATTERN)

    def gain(self, line_of_sight_m: Array) -> Array:
        direction = np.ascontiguousarray(in_axes(self.axes, unit(line_of_sight_m)))
        return np.asarray(self.peak_gain * _relative_gains(direction, *self.pattern.coefficients))


def mounted_beams(antenna: Antenna, rx: States, antenna_index: Array) -> Beams:
    """The beams of a platform that holds its orbit frame: rolled to starboard, then pitched forward."""
    radial, forward, port = np.moveaxis(rx.orbit_axes(), -2, 0)
    roll_rad = np.array(antenna.rolls_rad)[antenna_index, None]
    rolled_down = -np.cos(roll_rad) * radial - np.sin(roll_rad) * port
    along = math.cos(antenna.pitch_rad) * forward - math.sin(antenna.pitch_rad) * rolled_down
    boresight = math.cos(antenna.pitch_rad) * rolled_down + math.sin(antenna.pitch_rad) * forward
    peak_gain = np.full(len(rx), 10 ** (antenna.peak_gain_dbi / 10))
    return Beams(beam_axes(along, boresight), peak_gain, Pattern.of(antenna))


def beam_axes(along: Array, boresight: Array) -> Array:
    return np.stack([along, np.cross(boresight, along), boresight], axis=-2)


@inline
def relative_gain(u: float, v: float, w: float, along: float, across: float, floor: float) -> float:
    """Gain over the peak's, towards the unit vector (u, v, w) in the beam's axes."""
    mixed = (along * u * u + across * v * v + 1e-30 * along) / (u * u + v * v + 1e-30)
    return floor + (1 - floor) * decay(mixed * 2 * (1 - w))


@kernel
def _relative_gains(direction: Array, along: float, across: float, floor: float) -> Array:
    gains = np.empty(len(direction))
    for row in range(len(direction)):
        gains[row] = relative_gain(direction[row, 0], direction[row, 1], direction[row, 2], along, across, floor)
    return gains
