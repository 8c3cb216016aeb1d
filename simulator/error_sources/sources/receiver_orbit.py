"""The error of the receiver's reported position."""

import dataclasses

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator.error_sources.orbit_error import OrbitAccuracy
from seaglint.simulator.error_sources.source import Effect, ErrorSource, Kind, Navigation, Situation
from seaglint.simulator.geometry.vectors import unit
from seaglint.simulator.products.product import Variable
from seaglint.simulator.products.variables import XYZ
from seaglint.simulator.survey.samples import Samples


def _accuracy(scenario: Scenario, samples: Samples) -> OrbitAccuracy:
    level_axes = samples.rx.level_axes()
    up_forward_port = level_axes[:, [2, 0, 1]] * [[-1], [1], [-1]]
    return OrbitAccuracy(up_forward_port, scenario.errors.receiver_orbit_m, scenario.errors.receiver_orbit_axes)


def _misreport(scenario: Scenario, samples: Samples, navigation: Navigation) -> Navigation:
    if not np.any(scenario.errors.receiver_orbit_m):
        return navigation
    unit_errors = samples.series(
        scenario.seed,
        "receiver orbit",
        owner=samples.sightings.spacecraft,
        correlation_time_s=scenario.errors.receiver_orbit_time_s,
        count=3,
    )
    return dataclasses.replace(navigation, rx=_accuracy(scenario, samples).displaced(navigation.rx, unit_errors))


def _effect(situation: Situation) -> Effect:
    reported = situation.navigation
    predicted = situation.predicted
    towards_tx = unit(reported.tx.position_m - reported.rx.position_m)
    towards_sea = unit(predicted.point_m - predicted.rx_position_m)
    accuracy = _accuracy(situation.scenario, situation.samples)
    return Effect(
        spread_m=accuracy.lapse_spread_m(lapse_gradient=towards_tx - towards_sea),
        truth={"rx_position_error": reported.rx.position_m - situation.samples.rx.position_m},
    )


SOURCE = ErrorSource(
    name="receiver_orbit",
    title="the receiver's orbit",
    description="A smooth series in time for each spacecraft. L1 holds the wrong position, and its stated accuracy.",
    kind=Kind.DELAY,
    off={"errors.receiver_orbit": 0},
    misreport=_misreport,
    effect=_effect,
    truth_variables={"rx_position_error": Variable("m", "reported less true position of the receiver", dims=XYZ)},
)
