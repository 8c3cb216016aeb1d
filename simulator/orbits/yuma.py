"""Reads GPS almanacs in the YUMA format, and propagates them as IS-GPS-200 says."""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import rotate_about_pole
from seaglint.simulator.orbits.interpolation import states_through_knots
from seaglint.simulator.orbits.orbit import ElementSet

WEEK_S = 604_800.0
_ROLLOVER_WEEKS = 1024
_GM_M3_PER_S2 = 3.986005e14
_EARTH_RATE_RAD_PER_S = 7.2921151467e-5
# The start of each line, in order, with the limits of its value.
_FIELDS = {
    "id": (1, 63),
    "health": (0, 255),
    "eccentricity": (0, 0.05),
    "time of applicability": (0, WEEK_S),
    "orbital inclination": (0.7, 1.2),
    "rate of right ascen": (-2e-8, 0),
    "sqrt(a)": (5100, 5200),
    "right ascen at": (-7, 7),
    "argument of perigee": (-7, 7),
    "mean anom": (-7, 7),
    "af0": (-1, 1),
    "af1": (-1, 1),
    "week": (0, 9999),
}


@dataclass(frozen=True)
class AlmanacOrbit:
    name: str
    epoch_s: float
    eccentricity: float
    inclination_rad: float
    node_rate_rad_per_s: float
    root_axis: float
    node_rad: float
    """Longitude of the node at the start of the week."""
    perigee_rad: float
    anomaly_rad: float

    @property
    def _motion_rad_per_s(self) -> float:
        return math.sqrt(_GM_M3_PER_S2) / self.root_axis**3

    def states(self, time_s: Array) -> States:
        return states_through_knots(self._positions_m, 2 * math.pi / self._motion_rad_per_s, time_s)

    def _positions_m(self, time_s: Array) -> Array:
        elapsed_s, e = time_s - self.epoch_s, self.eccentricity
        mean = eccentric = self.anomaly_rad + self._motion_rad_per_s * elapsed_s
        for _ in range(12):
            eccentric = mean + e * np.sin(eccentric)
        in_plane_m = (np.cos(eccentric) - e + 1j * math.sqrt(1 - e * e) * np.sin(eccentric)) * self.root_axis**2
        in_plane_m *= np.exp(1j * self.perigee_rad)
        tilted_m = in_plane_m.imag * np.exp(1j * self.inclination_rad)
        turned_rad = _EARTH_RATE_RAD_PER_S * (elapsed_s + self.epoch_s % WEEK_S)
        node_rad = self.node_rad + self.node_rate_rad_per_s * elapsed_s - turned_rad
        return rotate_about_pole(np.stack([in_plane_m.real, tilted_m.real, tilted_m.imag], axis=-1), node_rad)


def looks_like_yuma(text: str) -> bool:
    return bool(re.search("almanac for PRN|Time of Applicability", text[:20_000], re.IGNORECASE))


def read_yuma(path: Path, text: str, near_s: float) -> list[ElementSet]:
    """The week is taken in the 1024-week era nearest `near_s`. Unhealthy satellites are left out."""
    lines = [(number, line.strip().lower()) for number, line in enumerate(text.splitlines(), 1)]
    sets = []
    for start in (index for index, (_, line) in enumerate(lines) if re.match(r"id\s*:", line)):
        block = [entry for entry in lines[start : start + 4 * len(_FIELDS)] if entry[1]]
        block += [(block[-1][0] + 1, "")] * len(_FIELDS)
        prn, health, eccentricity, second, *shape, _, _, week = (
            _value(path, *entry, label) for entry, label in zip(block, _FIELDS, strict=False)
        )
        heading = re.findall(r"week\s*(\d+)\s*almanac", " ".join(line for _, line in lines[max(start - 2, 0) : start]))
        if heading and (int(heading[-1]) - week) % _ROLLOVER_WEEKS:
            raise SeaglintError(f"{path}, line {block[0][0]}: the week differs from its heading's. Fetch it again.")
        week += _ROLLOVER_WEEKS * round((near_s / WEEK_S - week) / _ROLLOVER_WEEKS)
        orbit = partial(AlmanacOrbit, f"G{prn:02.0f}", week * WEEK_S + second, eccentricity, *shape)
        sets += [ElementSet(f"{prn:.0f}", f"PRN {prn:02.0f}", orbit)] * (health == 0)
    if not sets:
        raise SeaglintError(f"{path} holds no almanac of a healthy satellite. Fetch it again.")
    return sets


def _value(path: Path, number: int, line: str, label: str) -> float:
    low, high = _FIELDS[label]
    try:
        if " ".join(line.split()).startswith(label) and low <= (value := float(line.rpartition(":")[2])) <= high:
            return value
    except ValueError:
        pass
    raise SeaglintError(f'{path}, line {number}: expected "{label}" from {low:g} to {high:g}. Fetch the file again.')
