"""From samples' orbits to what the receiver records of them, and to the truth behind it."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator import timescale
from seaglint.simulator.chain.knowledge import Knowledge, gather_knowledge
from seaglint.simulator.chain.truth import Truth, find_truth
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.paths import height_and_gradient
from seaglint.simulator.instrument.correlator import Correlator, correlators_of
from seaglint.simulator.machinery import draws
from seaglint.simulator.noise import link
from seaglint.simulator.noise.direct_signal import direct_mean_w, record_direct
from seaglint.simulator.noise.fast import Recording
from seaglint.simulator.noise.recording import record
from seaglint.simulator.products.product import Columns, cast
from seaglint.simulator.products.variables import L1_VARIABLES, TRUTH_VARIABLES
from seaglint.simulator.scattering.scene import Scenes
from seaglint.simulator.sea.surfaces import named_surface
from seaglint.simulator.survey.samples import Samples


@dataclass(frozen=True)
class Observation:
    l1: Columns
    truth: Columns
    clean_power_w: Array
    spreads_m: dict[str, Array]
    """The standard deviation of the lapse that each source's stated accuracy implies."""


def observe(scenario: Scenario, samples: Samples, bound: bool = False) -> Observation:
    """With `bound`, truth gains the Cramér-Rao bound from all the recorded bins."""
    known = gather_knowledge(scenario, samples)
    truth = find_truth(scenario, samples, known)
    first, *second = correlators_of(scenario)
    l1, true, spreads_m = ancillary_columns(scenario, known, truth)

    # Both windows follow the tracked direct signal, which is never quite on a bin.
    slip_m = np.zeros(len(samples))
    if scenario.receiver.direct_waveforms:
        slip_m = (draws.uniforms(samples.sample_keys(scenario.seed, "tracking"), 1)[:, 0] - 0.5) * first.spacing_m
    scenes = truth.scenes(first.signal)
    true["specular_delay"] = truth.path_m(first.signal) - known.predicted.lapse_m + slip_m
    recording, floor = _record(scenario, samples, scenes, first, true["specular_delay"], bound=bound)
    floor_w = floor.power_w
    clean_w = recording.signal_w + floor_w[:, None, None]
    l1["power"] = recording.power_w[:, 0]
    if first.signal.interferometric:
        l1["white_noise_share"] = floor.white_share
    for correlator in second:
        second_scenes = truth.scenes(correlator.signal)
        delay_m = truth.path_m(correlator.signal) - known.predicted.lapse_m
        second_recording, second_floor = _record(scenario, samples, second_scenes, correlator, delay_m, bound=False)
        l1["second_power"] = second_recording.power_w[:, 0]
        true["second_snr"] = _snr_db(second_recording, correlator, second_floor.power_w)
        if correlator.signal.interferometric:
            l1["second_white_noise_share"] = second_floor.white_share
    if scenario.receiver.direct_waveforms:
        l1["direct_power"], true["direct_delay"] = _record_direct(scenario, samples, scenes, first, slip_m), slip_m

    true |= {
        "mss_upwind": scenes.mss[:, 0],
        "mss_crosswind": scenes.mss[:, 1],
        "eirp": scenes.eirp_w,
        "noise_floor": floor_w,
        "snr": _snr_db(recording, first, floor_w),
        "mean_waveform": clean_w[:, :, first.zero_column],
    }
    if bound:
        true["delay_bound"] = recording.delay_bound_m
        true["ssh_bound"] = recording.delay_bound_m / (2 * np.cos(truth.reflection.incidence_rad))
    return Observation(cast(l1, L1_VARIABLES), cast(true, TRUTH_VARIABLES), clean_w, spreads_m)


def ancillary_columns(scenario: Scenario, known: Knowledge, truth: Truth) -> tuple[Columns, Columns, dict[str, Array]]:
    """All of L1 and of the truth that needs no waveform, and the sources' spreads."""
    errors, samples, predicted, reflection = scenario.errors, truth.samples, known.predicted, truth.reflection
    seen, zeros = samples.seen, np.zeros(len(samples))
    origin_error_m = errors.reported_delay_m * samples.track_normals(scenario.seed, "reported delay")
    spreads_m = known.orbit_spread_m | {name: delay.spread_m for name, delay in truth.delays.items()}
    spreads_m |= {"reported_delay": zeros + errors.reported_delay_m, "multipath": zeros + errors.multipath_m}
    l1 = {
        "time": timescale.utc_from_gps(seen.time_s),
        "latitude": np.degrees(predicted.latitude_rad),
        "longitude": np.degrees(predicted.longitude_rad),
        "spacecraft": seen.spacecraft,
        "prn": seen.prn,
        "antenna": seen.antenna,
        "track": seen.track,
        "tx_position": known.tx.position_m,
        "tx_velocity": known.tx.velocity_mps,
        "rx_position": known.rx.position_m,
        "rx_velocity": known.rx.velocity_mps,
        "rx_gain": 10 * np.log10(known.beams.gain(predicted.point_m - predicted.rx_position_m)),
        "incidence": np.degrees(predicted.incidence_rad),
        "window_origin": predicted.lapse_m + origin_error_m,
        "antenna_forward": known.beams.axes[:, 0],
        "antenna_boresight": known.beams.axes[:, 2],
        "forecast_wind_speed": truth.forecast_wind_mps,
        "forecast_wind_direction": np.degrees(truth.forecast_from_rad) % 360,
        "apriori_uncertainty": np.sqrt(sum(spread**2 for name, spread in spreads_m.items() if name != "ionosphere")),
    }
    l1 |= {f"{name}_correction": delay.modelled_m for name, delay in truth.delays.items()}
    if "ionosphere" in spreads_m:
        l1["ionosphere_uncertainty"] = spreads_m["ionosphere"]
    if isinstance(known.baseline_m, np.ndarray):
        l1["baseline"] = known.baseline_m
    if scenario.retrieval.reference_file:
        reference = named_surface("", scenario.retrieval.reference_file)
        l1["reference_ssh"], l1["reference_gradient"] = height_and_gradient(
            reference, predicted.latitude_rad, predicted.longitude_rad
        )

    true = {
        "time": l1["time"],
        "latitude": np.degrees(reflection.latitude_rad),
        "longitude": np.degrees(reflection.longitude_rad),
        "ssh": reflection.height_m,
        "ssh_anomaly": truth.anomaly_m,
        "lapse": reflection.lapse_m,
        "wind_speed": truth.wind_mps,
        "wind_direction": (zeros + np.degrees(scenario.sea.wind_from_rad)) % 360,
        "wave_height": truth.wave_height_m,
        "tx_position": samples.tx.position_m,
        "rx_position": samples.rx.position_m,
        "tx_position_error": known.tx.position_m - samples.tx.position_m,
        "rx_position_error": known.rx.position_m - samples.rx.position_m,
        "window_origin_error": origin_error_m,
        "tracking_drift": truth.drift_m,
        "rx_gain_error": l1["rx_gain"] - 10 * np.log10(truth.beams.gain(reflection.point_m - reflection.rx_position_m)),
        "wind_speed_error": truth.forecast_wind_mps - truth.wind_mps,
        "wind_direction_error": np.degrees(truth.forecast_from_rad - scenario.sea.wind_from_rad),
    }
    true |= truth.instrument_delays_m
    for name, delay in truth.delays.items():
        true |= {f"{name}_delay": delay.true_m, f"{name}_model_error": delay.modelled_m - delay.true_m}
    if known.attitude.error_rad is not None:
        true["attitude_error"] = np.degrees(known.attitude.error_rad)
    return l1, true, spreads_m


def _record(
    scenario: Scenario, samples: Samples, scenes: Scenes, correlator: Correlator, delay_m: Array, bound: bool
) -> tuple[Recording, link.Floor]:
    keys = samples.sample_keys(scenario.seed, f"noise at {correlator.signal.carrier_hz:.0f} Hz")[:, None]
    floor = link.noise_floor(scenario, scenes, correlator)
    scenes = dataclasses.replace(scenes, white_noise_share=floor.white_share)
    switches = scenario.errors.thermal_noise, scenario.errors.speckle, scenario.numerics.noise, bound
    parts = correlator.for_each_code(
        samples.seen.prn,
        lambda rows, own: record(scenes[rows], own, delay_m[rows], floor.power_w[rows], keys[rows], *switches),
    )
    return Recording(*parts), floor


def _snr_db(recording: Recording, correlator: Correlator, floor_w: Array) -> Array:
    peak_w = recording.signal_w[:, :, correlator.zero_column].max(axis=1)
    return np.asarray(10 * np.log10(peak_w / floor_w + 1e-30))


def _record_direct(
    scenario: Scenario, samples: Samples, scenes: Scenes, correlator: Correlator, delay_m: Array
) -> Array:
    power_w, keys = (
        link.direct_power_w(scenario, scenes, correlator),
        samples.sample_keys(scenario.seed, "direct noise"),
    )
    floor_w = np.zeros(len(samples)) + link.replica_floor_w(scenario, correlator, scenario.antenna.up_temperature_k)

    def work(rows: slice | Array, own: Correlator) -> tuple[Array]:
        signal = own, delay_m[rows], power_w[rows], floor_w[rows]
        return (record_direct(*signal, keys[rows]) if scenario.errors.thermal_noise else direct_mean_w(*signal),)

    return correlator.for_each_code(samples.seen.prn, work)[0]
