"""Variance of the sea's slopes as L-band signals see them."""

from importlib import import_module

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.sea import slope_models
from seaglint.simulator.sea.waves import MATURE


def slope_variances(
    model: str,
    wind_mps: Array,
    incidence_rad: Array,
    wavelength_m: float,
    isotropy: Array | float | None = None,
    inverse_wave_age: float = MATURE,
) -> Array:
    """From the named model. `isotropy`, crosswind over upwind variance, shares its total out anew."""
    model_file = import_module(f"{slope_models.__name__}.{model}")
    mss: Array = model_file.mss(wind_mps, incidence_rad, wavelength_m, inverse_wave_age)
    if isotropy is None:
        return mss
    upwind = mss.sum(axis=-1) / (1 + isotropy)
    return np.stack([upwind, upwind * isotropy], axis=-1)
