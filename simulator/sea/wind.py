"""The true wind, and the forecast that a ground segment has of it."""

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator import draws
from seaglint.simulator.constants import Array

CALMEST_MPS = 0.5
_FORECAST_SCALE_M = 300e3


def true_wind_mps(scenario: Scenario, point_m: Array) -> Array:
    """Log-normal, with the scenario's mean and standard deviation, and steady in time."""
    sea = scenario.sea
    if sea.wind_variation_mps == 0:
        return np.full(len(point_m), sea.wind_speed_mps)
    variance = np.log1p((sea.wind_variation_mps / sea.wind_speed_mps) ** 2)
    field = draws.smooth_field(scenario.seed, "wind", point_m, sea.wind_scale_m)
    return np.asarray(np.maximum(sea.wind_speed_mps * np.exp(np.sqrt(variance) * field - variance / 2), CALMEST_MPS))


def forecast_wind_mps(scenario: Scenario, point_m: Array, wind_mps: Array) -> Array:
    if scenario.errors.wind_speed_mps == 0:
        return wind_mps
    field = draws.smooth_field(scenario.seed, "wind forecast", point_m, _FORECAST_SCALE_M)
    return np.asarray(np.maximum(wind_mps + scenario.errors.wind_speed_mps * field, CALMEST_MPS))
