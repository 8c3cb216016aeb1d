"""What really happens to each reflection: its path, the sea that scatters it, and all that delays it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator.atmosphere import ionosphere, troposphere
from seaglint.simulator.chain.knowledge import Knowledge, lever_arm_m, require_above_the_sea
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import to_geodetic
from seaglint.simulator.geometry.paths import Reflection, reflect
from seaglint.simulator.geometry.specular import solve_specular
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import dot, rotate, unit
from seaglint.simulator.instrument.antenna import Beams
from seaglint.simulator.instrument.mounting import pattern_of, second_pattern_of
from seaglint.simulator.instrument.signals import SIGNALS, Signal
from seaglint.simulator.nature import CALMEST_MPS, Nature
from seaglint.simulator.scattering.scene import Scenes
from seaglint.simulator.sea.permittivity import klein_swift_permittivity
from seaglint.simulator.sea.slopes import slope_variances
from seaglint.simulator.sea.surfaces import named_surface
from seaglint.simulator.sea.waves import electromagnetic_bias_m
from seaglint.simulator.survey.samples import Samples


class Delay(NamedTuple):
    """An addition to the lapse, in metres of path at the first frequency."""

    true_m: Array
    modelled_m: Array
    spread_m: Array
    """The model's stated standard error."""


@dataclass(frozen=True)
class Truth:
    scenario: Scenario
    samples: Samples
    reflection: Reflection
    anomaly_m: Array
    wind_mps: Array
    forecast_wind_mps: Array
    forecast_from_rad: Array
    wave_height_m: Array
    beams: Beams
    drift_m: Array
    delays: dict[str, Delay]
    instrument_delays_m: dict[str, Array]

    def path_m(self, signal: Signal) -> Array:
        """The lapse that the receiver meets at this signal's frequency."""
        first_hz = SIGNALS[self.scenario.receiver.signal].carrier_hz
        path_m = self.reflection.lapse_m + sum(self.instrument_delays_m.values())
        for name, delay in self.delays.items():
            path_m = path_m + delay.true_m * ((first_hz / signal.carrier_hz) ** 2 if name == "ionosphere" else 1.0)
        return np.asarray(path_m)

    def scenes(self, signal: Signal) -> Scenes:
        sea, reflection, count = self.scenario.sea, self.reflection, len(self.samples)
        slopes = self.wind_mps, reflection.incidence_rad, signal.wavelength_m, sea.isotropy, sea.inverse_wave_age
        return Scenes(
            point_m=reflection.point_m,
            tx=States(reflection.tx_position_m, self.samples.tx.velocity_mps),
            rx=States(reflection.rx_position_m, self.samples.rx.velocity_mps),
            mss=slope_variances(sea.slopes, *slopes),
            wind_from_rad=np.zeros(count) + sea.wind_from_rad,
            permittivity=klein_swift_permittivity(signal.carrier_hz, sea.temperature_k, sea.salinity_psu),
            eirp_w=self._eirp_w(signal),
            beams=self.beams if self._is_first(signal) else self._second_beams(),
            wave_height_m=self.wave_height_m,
            drift_m=self.drift_m,
        )

    def _is_first(self, signal: Signal) -> bool:
        return signal.name == self.scenario.receiver.signal

    def _second_beams(self) -> Beams:
        """The pointing, the scan loss and the gain's error are those of the first frequency."""
        first_gain, _ = pattern_of(self.scenario)
        second_gain, pattern = second_pattern_of(self.scenario, self.scenario.errors.antenna_beamwidth)
        return Beams(self.beams.axes, self.beams.peak_gain * second_gain / first_gain, pattern)

    def _eirp_w(self, signal: Signal) -> Array:
        transmitters, flown_w = self.scenario.transmitters, self.samples.flown_eirp_w
        is_first = self._is_first(signal)
        given_w = transmitters.eirp_w if is_first else transmitters.second_eirp_w
        eirp_w = np.zeros(len(self.samples)) + (10 ** (signal.nominal_eirp_dbw / 10) if given_w is None else given_w)
        return np.where(flown_w > 0, flown_w, eirp_w) if is_first and flown_w is not None else eirp_w


def find_truth(scenario: Scenario, samples: Samples, known: Knowledge) -> Truth:
    sea, errors, seed = scenario.sea, scenario.errors, scenario.seed
    point_m = solve_specular(samples.tx.position_m, samples.rx.position_m)
    nature = Nature(scenario, point_m, samples.seen.time_s, samples.realisation)
    surface, anomaly_m = named_surface(sea.mean_surface, sea.mean_surface_file), nature.anomaly_m()
    baseline_m = lever_arm_m(scenario, known.attitude.true_axes)
    reflection = require_above_the_sea(reflect(samples.tx, samples.rx.position_m, surface, anomaly_m, baseline_m))

    wind_mps = nature.wind_mps()
    forecast_mps = np.maximum(
        wind_mps + nature.weather_model_error("wind forecast", errors.wind_speed_mps), CALMEST_MPS
    )
    instrument_delays_m = {"hardware_bias": np.zeros(len(samples)) + errors.hardware_bias_m}
    if errors.multipath_m:
        series = samples.series(seed, "multipath", samples.seen.prn, errors.multipath_time_s, 1)
        instrument_delays_m["multipath"] = errors.multipath_m * series[:, 0]
    return Truth(
        scenario=scenario,
        samples=samples,
        reflection=reflection,
        anomaly_m=anomaly_m,
        wind_mps=wind_mps,
        forecast_wind_mps=forecast_mps,
        forecast_from_rad=sea.wind_from_rad + nature.weather_model_error("wind direction", errors.wind_direction_rad),
        wave_height_m=nature.wave_height_m(wind_mps),
        beams=_true_beams(scenario, samples, known),
        drift_m=errors.tracking_drift_mps * scenario.receiver.integration_s * samples.track_normals(seed, "drift"),
        delays=_media_delays(scenario, nature, reflection)
        | _sea_delays(scenario, nature, reflection, wind_mps, forecast_mps),
        instrument_delays_m=instrument_delays_m,
    )


def _true_beams(scenario: Scenario, samples: Samples, known: Knowledge) -> Beams:
    errors, axes = scenario.errors, known.beams.axes
    if known.attitude.error_rad is not None:
        axes = rotate(axes, -known.attitude.error_rad[:, None])
    error_db = errors.antenna_gain_db * samples.track_normals(scenario.seed, "antenna gain")
    return Beams(axes, known.beams.peak_gain * 10 ** (error_db / 10), pattern_of(scenario, errors.antenna_beamwidth)[1])


def _media_delays(scenario: Scenario, nature: Nature, reflection: Reflection) -> dict[str, Delay]:
    errors, incidence_rad, delays = scenario.errors, reflection.incidence_rad, {}
    altitude_m = to_geodetic(reflection.rx_position_m)[2] - reflection.height_m
    if errors.troposphere:
        dry = troposphere.troposphere_crossings(altitude_m, incidence_rad, troposphere.DRY_SCALE_HEIGHT_M)
        wet = troposphere.troposphere_crossings(altitude_m, incidence_rad, troposphere.WET_SCALE_HEIGHT_M)
        true_m = (
            dry * troposphere.dry_delay_m(scenario.atmosphere.pressure_hpa, reflection.latitude_rad)
            + wet * nature.wet_delay_m()
        )
        miss_m = wet * nature.weather_model_error("troposphere model", errors.troposphere_model_m)
        delays["troposphere"] = Delay(true_m, true_m + miss_m, wet * errors.troposphere_model_m)
    if errors.ionosphere:
        cosine = dot(unit(reflection.tx_position_m - reflection.rx_position_m), unit(reflection.rx_position_m))
        crossings = ionosphere.ionosphere_crossings(altitude_m, incidence_rad, np.arccos(np.clip(cosine, -1, 1)))
        true_m = (
            crossings
            * nature.vertical_tec_tecu()
            * ionosphere.ionosphere_m_per_tecu(SIGNALS[scenario.receiver.signal].carrier_hz)
        )
        modelled_m = true_m * (1 + nature.ionosphere_model_error())
        delays["ionosphere"] = Delay(true_m, modelled_m, np.abs(modelled_m) * errors.ionosphere_model)
    return delays


def _sea_delays(
    scenario: Scenario, nature: Nature, reflection: Reflection, wind_mps: Array, forecast_mps: Array
) -> dict[str, Delay]:
    errors, per_height, delays = scenario.errors, -2 * np.cos(reflection.incidence_rad), {}
    if errors.em_bias:
        modelled_m = per_height * electromagnetic_bias_m(forecast_mps)
        from_wind_m = per_height * electromagnetic_bias_m(forecast_mps + errors.wind_speed_mps) - modelled_m
        delays["em_bias"] = Delay(
            per_height * electromagnetic_bias_m(wind_mps),
            modelled_m * (1 + nature.weather_model_error("em bias model", errors.em_bias_model)),
            np.hypot(modelled_m * errors.em_bias_model, from_wind_m),
        )
    if errors.tides:
        true_m = per_height * nature.tide_m()
        delays["tides"] = Delay(
            true_m, true_m + per_height * nature.tide_model_error_m(), -per_height * errors.tide_model_m
        )
    return delays
