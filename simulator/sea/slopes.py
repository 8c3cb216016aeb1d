"""Variance of the sea's slopes as L-band signals see them."""

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.sea.waves import MATURE, elfouhaily_mss


def katzberg_mss(wind_speed_mps: Array) -> Array:
    """Upwind and crosswind variance along a new last axis (Katzberg et al. 2006, doi:10.1029/2006GL026825).

    Fitted to aircraft GPS reflections, hurricanes included.
    """
    wind = np.asarray(wind_speed_mps, float)
    effective = np.where(wind < 3.49, wind, np.where(wind <= 46, 6 * np.log(np.maximum(wind, 1)) - 4, 0.411 * wind))
    return 0.45 * np.stack([0.00316 * effective, 0.003 + 0.00192 * effective], axis=-1)


def slope_variances(
    model: str,
    wind_mps: Array,
    incidence_rad: Array,
    wavelength_m: float,
    isotropy: Array | float | None = None,
    inverse_wave_age: float = MATURE,
) -> Array:
    """From the named model. `isotropy`, crosswind over upwind variance, shares its total out anew."""
    if model == "katzberg":
        mss = katzberg_mss(wind_mps)
    else:
        mss = elfouhaily_mss(wind_mps, incidence_rad, wavelength_m, inverse_wave_age)
    if isotropy is None:
        return mss
    upwind = mss.sum(axis=-1) / (1 + isotropy)
    return np.stack([upwind, upwind * isotropy], axis=-1)
