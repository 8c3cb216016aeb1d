"""What nadir altimeters and in-situ platforms record, whether simulated or read from files."""

from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.machinery.batches import Batch


@dataclass(frozen=True)
class Ranges(Batch):
    time_s: Array
    latitude_rad: Array
    longitude_rad: Array
    altitude_m: Array
    range_m: Array
    propagation_m: Array
    """Added to the range for the troposphere, the ionosphere and the sea state bias."""
    wet_delay_m: Array
    solid_earth_m: Array
    """The solid Earth tide, and the solid part of the pole tide."""
    mean_surface_m: Array
    tide_m: Array
    atmosphere_m: Array
    wave_height_m: Array
    usable: Array

    @property
    def ssh_m(self) -> Array:
        """Equation 1 of Penna et al."""
        return np.asarray(self.altitude_m - (self.range_m + self.propagation_m + self.solid_earth_m))


@dataclass(frozen=True)
class NadirPass:
    mission: str
    ellipsoid: str
    slow: Ranges
    """At 1 Hz."""
    fast: Ranges
    """At 20 Hz, if the product has them."""


@dataclass(frozen=True)
class PlatformRecord(Batch):
    """In order of time."""

    time_s: Array
    latitude_rad: Array
    longitude_rad: Array
    height_m: Array
    """Of the antenna; NaN in an outage."""
    wet_delay_m: Array
    """NaN where there is no estimate."""
