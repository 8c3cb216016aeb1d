"""Katzberg et al. (2006, doi:10.1029/2006GL026825): fitted to aircraft GPS reflections, hurricanes included."""

import numpy as np

from seaglint.simulator.constants import Array


def mss(wind_mps: Array, incidence_rad: Array, wavelength_m: float, inverse_wave_age: float) -> Array:
    """The fit depends on the wind alone."""
    return katzberg_mss(wind_mps)


def katzberg_mss(wind_speed_mps: Array) -> Array:
    """Cox and Munk's optical variances at an effective wind, times 0.45 for L band."""
    wind_mps = np.asarray(wind_speed_mps, float)
    effective_mps = np.select(
        [wind_mps < 3.49, wind_mps <= 46],
        [wind_mps, 6 * np.log(np.maximum(wind_mps, 1)) - 4],
        default=0.411 * wind_mps,
    )
    upwind = 0.00316 * effective_mps
    crosswind = 0.003 + 0.00192 * effective_mps
    return np.asarray(0.45 * np.stack([upwind, crosswind], axis=-1))
