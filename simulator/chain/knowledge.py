"""What the receiver and the ground segment know: reported orbits and attitude, the window, and a-priori accuracies."""

from dataclasses import dataclass

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.paths import Reflection, reflect, reflect_at_height
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import from_axes, in_axes, norm, rotate, unit
from seaglint.simulator.instrument.antenna import Beams
from seaglint.simulator.instrument.mounting import mounted_beams
from seaglint.simulator.sea.surfaces import named_surface
from seaglint.simulator.survey.samples import Samples

Vectors = Array | float
"""(sample, xyz), or zero for all."""


@dataclass(frozen=True)
class Attitude:
    true_axes: Array
    """Forward, starboard and down."""
    known_axes: Array
    error_rad: Array | None
    """The Earth-fixed rotation from the true axes to the known ones."""


@dataclass(frozen=True)
class Knowledge:
    tx: States
    rx: States
    attitude: Attitude
    baseline_m: Vectors
    """From the up antenna to the down antenna."""
    predicted: Reflection
    """The receiver's open-loop prediction, where it puts its window."""
    beams: Beams
    orbit_spread_m: dict[str, Array]
    """Standard deviation of the lapse that each orbit's stated accuracy implies."""


def gather_knowledge(scenario: Scenario, samples: Samples) -> Knowledge:
    errors, seen, level = scenario.errors, samples.seen, samples.rx.level_axes()
    rx_axes, tx_axes = level[:, [2, 0, 1]] * [[-1], [1], [-1]], samples.tx.orbit_axes()
    rx_sigma_m = _axis_sigmas_m(errors.receiver_orbit_m, errors.receiver_orbit_axes)
    tx_sigma_m = _axis_sigmas_m(errors.transmitter_orbit_m, errors.transmitter_orbit_axes)

    def reported(true: States, source: str, owner: Array, axes: Array, sigma_m: Array, time_s: float) -> States:
        if not sigma_m.any():
            return true
        error_m = from_axes(axes, sigma_m * samples.series(scenario.seed, source, owner, time_s, 3))
        return States(true.position_m + error_m, true.velocity_mps)

    rx = reported(samples.rx, "receiver orbit", seen.spacecraft, rx_axes, rx_sigma_m, errors.receiver_orbit_time_s)
    tx = reported(samples.tx, "transmitter orbit", seen.prn, tx_axes, tx_sigma_m, errors.transmitter_orbit_time_s)
    attitude = _attitude(scenario, samples, level)
    baseline_m = lever_arm_m(scenario, attitude.known_axes)
    predicted = _predict(scenario, tx, rx, baseline_m)
    down_m = predicted.point_m - predicted.rx_position_m
    beams = mounted_beams(scenario, attitude.known_axes, seen.antenna, down_m)
    if samples.flown_eirp_w is not None:
        rescaled = beams.peak_gain * 10 ** (seen.gain_dbi / 10) / beams.gain(down_m)
        beams = Beams(beams.axes, np.where(np.isfinite(rescaled), rescaled, beams.peak_gain), beams.pattern)

    towards_tx = unit(tx.position_m - rx.position_m)
    spreads_m = {
        "receiver_orbit": norm(in_axes(rx_axes, towards_tx - unit(down_m)) * rx_sigma_m),
        "transmitter_orbit": norm(in_axes(tx_axes, unit(tx.position_m - predicted.point_m) - towards_tx) * tx_sigma_m),
    }
    return Knowledge(tx, rx, attitude, baseline_m, predicted, beams, spreads_m)


def lever_arm_m(scenario: Scenario, body_axes: Array) -> Vectors:
    arm_m = scenario.platform.lever_arm_m
    return from_axes(body_axes, np.array(arm_m)) if any(arm_m) else 0.0


def require_above_the_sea(reflection: Reflection) -> Reflection:
    if not np.isfinite(reflection.lapse_m).all():
        raise SeaglintError(
            "The receiver is at or below the sea surface, or cannot see the transmitter over it. Fly higher, lower "
            "sea.height_offset, or lower receiver.max_incidence."
        )
    return reflection


def _axis_sigmas_m(rms_m: Array | float, weights: tuple[float, float, float]) -> Array:
    return np.asarray(np.reshape(rms_m, (-1, 1)) * weights / np.linalg.norm(weights))


def _attitude(scenario: Scenario, samples: Samples, level: Array) -> Attitude:
    def turn_rad(source: str, rms_rad: float, time_s: float) -> Array:
        return rms_rad * from_axes(level, samples.series(scenario.seed, source, samples.seen.spacecraft, time_s, 3))

    platform, errors, axes = scenario.platform, scenario.errors, level
    if platform.attitude_motion_rad:
        axes = rotate(
            level, turn_rad("attitude motion", platform.attitude_motion_rad, platform.attitude_time_s)[:, None]
        )
    if not errors.attitude_rad:
        return Attitude(axes, axes, None)
    error_rad = turn_rad("attitude", errors.attitude_rad, errors.attitude_time_s)
    return Attitude(axes, rotate(axes, error_rad[:, None]), error_rad)


def _predict(scenario: Scenario, tx: States, rx: States, baseline_m: Vectors) -> Reflection:
    name, sea = scenario.receiver.window_surface, scenario.sea
    if name == "ellipsoid":
        return require_above_the_sea(reflect_at_height(tx, rx.position_m, 0.0, 0.0, baseline_m))
    surface = named_surface(name) if name == "egm96" else named_surface(sea.mean_surface, sea.mean_surface_file)
    return require_above_the_sea(reflect(tx, rx.position_m, surface, 0.0, baseline_m))
