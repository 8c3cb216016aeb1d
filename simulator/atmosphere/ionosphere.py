"""What the ionosphere, as a Chapman layer, adds to the lapse."""

import numpy as np
from scipy import special

from seaglint.simulator.constants import MEAN_RADIUS_M, Array

_CHAPMAN_PEAK_M = 350e3
_CHAPMAN_SCALE_M = 60e3
_SHELLS = 12
# Thin shells that each hold the same share of the layer's electrons.
_SHELL_M = _CHAPMAN_PEAK_M - _CHAPMAN_SCALE_M * np.log(2 * special.erfcinv((np.arange(_SHELLS) + 0.5) / _SHELLS) ** 2)
# A direct ray that grazes a thin shell would meet an endless slant.
_STEEPEST_SINE = 0.99


def ionosphere_m_per_tecu(carrier_hz: float) -> float:
    """The first-order group delay, 40.3 TEC / f²."""
    return 40.3e16 / carrier_hz**2


def ionosphere_crossings(altitude_m: Array, incidence_rad: Array, direct_zenith_rad: Array) -> Array:
    """Slant over vertical electron content, on the reflected path less the direct one.

    Shells below the receiver are crossed twice by the reflection. Those above are crossed once by each signal.
    A ray that leaves radius r at zenith angle z crosses the shell of radius R with the slant 1 / √(1 − (r sin z / R)²).
    """
    share_below = special.erfc(np.sqrt(np.exp((_CHAPMAN_PEAK_M - altitude_m) / _CHAPMAN_SCALE_M) / 2))
    shell_below = np.clip(share_below[:, None] * _SHELLS - np.arange(_SHELLS), 0, 1)
    shell_radius_m = MEAN_RADIUS_M + _SHELL_M
    receiver_radius_m = MEAN_RADIUS_M + altitude_m[:, None]

    reflected_sine = MEAN_RADIUS_M / shell_radius_m * np.sin(incidence_rad)[:, None]
    reflected = (1 + shell_below) * (1 / np.sqrt(1 - reflected_sine**2))

    direct_sine = receiver_radius_m / np.maximum(shell_radius_m, receiver_radius_m) * np.sin(direct_zenith_rad)[:, None]
    direct = (1 - shell_below) / np.sqrt(1 - np.minimum(direct_sine, _STEEPEST_SINE) ** 2)
    return np.asarray(np.mean(reflected - direct, axis=1))
