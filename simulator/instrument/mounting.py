"""Where a scenario's antennas point, and with what gain."""

import math

import numpy as np

from seaglint.scenarios.sections.instrument import Antenna
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.vectors import dot, unit
from seaglint.simulator.instrument.antenna import Beams, Pattern, beam_axes
from seaglint.simulator.instrument.patterns import read_pattern

# Share of the radiated power in the main lobe, for a beam known only by its gain. It gives TDS-1's 31° at 13.3 dBi.
_BEAM_EFFICIENCY = 0.56


def pattern_of(antenna: Antenna, widening: float = 0.0) -> tuple[float, Pattern]:
    """The linear peak gain, and the pattern relative to it."""
    if antenna.pattern_file:
        return read_pattern(antenna.pattern_file)
    peak_gain = 10 ** (antenna.peak_gain_dbi / 10)
    # A Gaussian beam exp(−a x²) has directivity 4a.
    sharpness = float(np.median(peak_gain)) / (4 * _BEAM_EFFICIENCY)
    round_rad = 4 * math.asin(min(0.5 * math.sqrt(math.log(2) / sharpness), math.sqrt(0.5)))
    along_rad, across_rad = antenna.beamwidth_along_rad or round_rad, antenna.beamwidth_across_rad or round_rad
    floor = 10 ** (antenna.sidelobe_level_db / 10)
    return peak_gain, Pattern(along_rad * (1 + widening), across_rad * (1 + widening), floor)


def mounted_beams(antenna: Antenna, body_axes: Array, index: Array, target_m: Array) -> Beams:
    """Antenna `index` of a platform with these forward, starboard and down axes: rolled, then pitched.

    A steered beam then turns to `target_m`, the line of sight to the specular point.
    """
    forward, starboard, down = np.moveaxis(body_axes, -2, 0)
    roll_rad = np.array(antenna.rolls_rad)[index, None]
    rolled_down = np.cos(roll_rad) * down + np.sin(roll_rad) * starboard
    along = math.cos(antenna.pitch_rad) * forward - math.sin(antenna.pitch_rad) * rolled_down
    boresight = math.cos(antenna.pitch_rad) * rolled_down + math.sin(antenna.pitch_rad) * forward
    peak_gain, pattern = pattern_of(antenna)
    gains = np.zeros(len(index)) + peak_gain
    if antenna.steered:
        target = unit(target_m)
        gains *= np.maximum(dot(target, boresight), 0.01) ** antenna.scan_loss
        along, boresight = unit(along - dot(along, target)[:, None] * target), target
    return Beams(beam_axes(along, boresight), gains, pattern)


def antenna_gains(antenna: Antenna, body_axes: Array, target_m: Array) -> Array:
    """Each antenna's linear gain along these lines of sight, as (antenna, sample)."""
    indices = (np.full(len(target_m), index) for index in range(len(antenna.rolls_rad)))
    return np.array([mounted_beams(antenna, body_axes, index, target_m).gain(target_m) for index in indices])
