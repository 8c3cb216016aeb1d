"""What the troposphere and the ionosphere add to the lapse."""

import numpy as np
from scipy import special

from seaglint.simulator.constants import MEAN_RADIUS_M, Array

DRY_SCALE_HEIGHT_M = 8400.0
WET_SCALE_HEIGHT_M = 2000.0

_CHAPMAN_PEAK_M = 350e3
_CHAPMAN_SCALE_M = 60e3
_SHELLS = 12
# Thin shells that each hold the same share of a Chapman layer's electrons.
_SHELL_M = _CHAPMAN_PEAK_M - _CHAPMAN_SCALE_M * np.log(2 * special.erfcinv((np.arange(_SHELLS) + 0.5) / _SHELLS) ** 2)


def dry_delay_m(pressure_hpa: Array | float, latitude_rad: Array) -> Array:
    """Zenith hydrostatic delay at sea level (Saastamoinen 1972)."""
    return np.asarray(0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad)))


def troposphere_crossings(altitude_m: Array, incidence_rad: Array, scale_height_m: float) -> Array:
    """Lapse for each metre of zenith delay in an exponential layer: the part below the receiver, crossed twice.

    The layer is flat, which is 0.4 % too much at 60° incidence.
    """
    return np.asarray(-2 * np.expm1(-altitude_m / scale_height_m) / np.cos(incidence_rad))


def ionosphere_m_per_tecu(carrier_hz: float) -> float:
    return 40.3e16 / carrier_hz**2


def ionosphere_crossings(altitude_m: Array, incidence_rad: Array, direct_zenith_rad: Array) -> Array:
    """Slant over vertical electron content, on the reflected path less the direct one.

    Shells below the receiver are crossed twice by the reflection. Those above are crossed once by each signal.
    """
    below = special.erfc(np.sqrt(np.exp((_CHAPMAN_PEAK_M - altitude_m) / _CHAPMAN_SCALE_M) / 2))
    shell_below = np.clip(below[:, None] * _SHELLS - np.arange(_SHELLS), 0, 1)
    shell_m, receiver_m = MEAN_RADIUS_M + _SHELL_M, MEAN_RADIUS_M + altitude_m[:, None]
    reflected = 1 / np.sqrt(1 - (MEAN_RADIUS_M / shell_m * np.sin(incidence_rad)[:, None]) ** 2)
    sine = np.minimum(receiver_m / np.maximum(shell_m, receiver_m) * np.sin(direct_zenith_rad)[:, None], 0.99)
    return np.asarray(np.mean((1 + shell_below) * reflected - (1 - shell_below) / np.sqrt(1 - sine**2), axis=1))
