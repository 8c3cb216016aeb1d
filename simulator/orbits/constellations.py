"""Nominal navigation constellations: evenly filled circular orbits, not the satellites of any real day."""

import math
from dataclasses import dataclass

from seaglint.simulator.orbits.orbit import Orbit
from seaglint.simulator.orbits.propagation import equatorial_node_rate_rad_per_s, from_elements, mean_motion_rad_per_s


@dataclass(frozen=True)
class Walker:
    """A Walker delta pattern, phased at the GPS epoch."""

    letter: str
    planes: int
    per_plane: int
    semi_major_axis_m: float
    inclination_deg: float

    def orbits(self, epoch_s: float) -> dict[str, Orbit]:
        """By satellite id, such as "G05"."""
        inclination_rad = math.radians(self.inclination_deg)
        total = self.planes * self.per_plane
        node_rad = equatorial_node_rate_rad_per_s(self.semi_major_axis_m) * math.cos(inclination_rad) * epoch_s
        anomaly_rad = mean_motion_rad_per_s(self.semi_major_axis_m) * epoch_s
        orbits: dict[str, Orbit] = {}
        for index in range(total):
            plane, slot = divmod(index, self.per_plane)
            name = f"{self.letter}{index + 1:02d}"
            orbits[name] = from_elements(
                name,
                epoch_s,
                self.semi_major_axis_m,
                inclination_rad,
                raan_rad=node_rad + 2 * math.pi * plane / self.planes,
                mean_anomaly_rad=anomaly_rad + 2 * math.pi * (slot / self.per_plane + plane / total),
            )
        return orbits


# GPS guarantees 24 slots but flies about 31 satellites; 30 keeps the number of reflections realistic.
GPS = Walker("G", planes=6, per_plane=5, semi_major_axis_m=26_559_700.0, inclination_deg=55.0)
GALILEO = Walker("E", planes=3, per_plane=8, semi_major_axis_m=29_599_800.0, inclination_deg=56.0)
NOMINAL = {"G": GPS, "E": GALILEO}
