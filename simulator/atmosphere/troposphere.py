"""What the troposphere adds to the lapse."""

import numpy as np

from seaglint.simulator.constants import Array

DRY_SCALE_HEIGHT_M = 8400.0
WET_SCALE_HEIGHT_M = 2000.0


def dry_delay_m(pressure_hpa: Array | float, latitude_rad: Array) -> Array:
    """Zenith hydrostatic delay at sea level (Saastamoinen 1972)."""
    return np.asarray(0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad)))


def troposphere_crossings(altitude_m: Array, incidence_rad: Array, scale_height_m: float) -> Array:
    """Lapse for each metre of zenith delay in an exponential layer: the part below the receiver, crossed twice.

    The layer is flat, which is 0.4 % too much at 60° incidence.
    """
    share_below = -np.expm1(-altitude_m / scale_height_m)
    return np.asarray(2 * share_below / np.cos(incidence_rad))
