"""The true sea and atmosphere at given places and times, and the models of them that a ground segment has."""

from dataclasses import dataclass

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import to_geodetic
from seaglint.simulator.machinery import draws
from seaglint.simulator.sea.grid_files import read_wind_grid
from seaglint.simulator.sea.waves import significant_wave_height_m

CALMEST_MPS = 0.5
_WEATHER_LASTS_S = 12 * 3600.0
_WEATHER_SCALE_M = 300e3
_IONOSPHERE_SCALE_M = 1500e3
_TIDE_MODEL_SCALE_M = 500e3
_LUNAR_TIDE_PERIOD_S = 44_714.164


@dataclass(frozen=True)
class Nature:
    """Seeded fields at points on the ellipsoid. Every instrument of a scenario sees the same ones."""

    scenario: Scenario
    point_m: Array
    time_s: Array
    realisation: Array | int = 0

    def anomaly_m(self) -> Array:
        """Of the sea above its mean surface, with no tide."""
        sea = self.scenario.sea
        return np.asarray(sea.height_offset_m + self._field("eddies", sea.eddy_height_m, sea.eddy_scale_m, np.inf))

    def tide_m(self) -> Array:
        """One lunar semidiurnal wave, with a smooth random amplitude and phase."""
        return self._tidal("tide", self.scenario.sea.tide_height_m, self.scenario.sea.tide_scale_m)

    def tide_model_error_m(self) -> Array:
        return self._tidal("tide model", self.scenario.errors.tide_model_m, _TIDE_MODEL_SCALE_M)

    def wind_mps(self) -> Array:
        sea = self.scenario.sea
        if sea.wind_file:
            wind_mps = read_wind_grid(sea.wind_file)(*to_geodetic(self.point_m)[:2])
        else:
            wind_mps = sea.wind_speed_mps * self._factor(
                "wind", sea.wind_variation_mps / sea.wind_speed_mps, sea.wind_scale_m
            )
        return np.asarray(np.maximum(wind_mps, CALMEST_MPS))

    def wave_height_m(self, wind_mps: Array) -> Array:
        sea = self.scenario.sea
        if sea.wave_height_m is None:
            return significant_wave_height_m(wind_mps, sea.inverse_wave_age)
        return np.zeros(len(wind_mps)) + sea.wave_height_m

    def wet_delay_m(self) -> Array:
        atmosphere = self.scenario.atmosphere
        return atmosphere.wet_delay_m * self._factor("wet delay", atmosphere.variation, _WEATHER_SCALE_M)

    def vertical_tec_tecu(self) -> Array:
        atmosphere = self.scenario.atmosphere
        return atmosphere.vertical_tec_tecu * self._factor("ionosphere", atmosphere.variation, _IONOSPHERE_SCALE_M)

    def weather_model_error(self, source: str, rms: Array | float) -> Array:
        return self._field(source, rms, _WEATHER_SCALE_M)

    def ionosphere_model_error(self, relative_rms: Array | float) -> Array:
        return self._field("ionosphere model", relative_rms, _IONOSPHERE_SCALE_M)

    def _field(self, source: str, rms: Array | float, length_m: float, lasts_s: float = _WEATHER_LASTS_S) -> Array:
        if not np.any(rms):
            return np.zeros(len(self.point_m))
        age = self.time_s / lasts_s
        return rms * draws.smooth_field(self.scenario.seed, source, self.point_m, length_m, self.realisation, age)

    def _factor(self, source: str, relative_rms: Array | float, length_m: float) -> Array:
        """Log-normal, with a mean of one."""
        variance = np.log1p(np.square(relative_rms))
        return np.asarray(np.exp(self._field(source, np.sqrt(variance), length_m) - variance / 2))

    def _tidal(self, source: str, rms_m: float, length_m: float) -> Array:
        phase_rad = 2 * np.pi * self.time_s / _LUNAR_TIDE_PERIOD_S
        cosine_m, sine_m = (self._field(f"{source} {part}", rms_m, length_m, np.inf) for part in ("cosine", "sine"))
        return np.asarray(cosine_m * np.cos(phase_rad) + sine_m * np.sin(phase_rad))
