"""How much of the ocean a mission samples in a day."""

from dataclasses import dataclass

import numpy as np

from seaglint.retrieval.replay import plan_run
from seaglint.scenarios.loader import load_scenario
from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.sea.coast import coast_distance_m
from seaglint.simulator.timescale import DAY_S

_INTERVAL_S = 5.0
# Samples in one cell this close in time are one visit, whichever tracks they belong to.
_ONE_VISIT_S = 120.0


@dataclass(frozen=True)
class Coverage:
    samples_a_day: float
    ocean_share: float
    """Of the ocean's area, in 1° cells with a sample."""
    revisit_h: float
    """Mean time between visits to a 1° ocean cell, within the latitudes reached."""
    span_s: float
    visits: Array
    """(latitude, longitude) from 90° S and 180° W."""


def coverage_of(scenario: Scenario) -> Coverage:
    """Over a day with the receiver always on; or over the scenario's own run, if it has files or a flight."""
    receiver, nominal = scenario.receiver, scenario._has_nominal_orbits
    interval_s = max(receiver.interval_s, _INTERVAL_S) if nominal else receiver.interval_s
    day = {"duration": "1 d", "receiver.sample_interval": f"{interval_s} s", "campaign.cycle": None} if nominal else {}
    seen = plan_run(load_scenario(scenario, day)).seen
    span_s = DAY_S if nominal else float(np.ptp(seen.time_s)) + interval_s
    seen = seen[seen.gain_dbi >= scenario.retrieval.min_gain_dbi]
    cell = (
        np.minimum(seen.latitude_deg + 90, 179.5).astype(int) * 360
        + ((seen.longitude_deg + 180) % 360).astype(int) % 360
    )
    order = np.lexsort((seen.time_s, cell))
    begins = (np.diff(cell[order], prepend=-1) != 0) | (np.diff(seen.time_s[order], prepend=0) > _ONE_VISIT_S)
    visits = np.bincount(cell[order][begins], minlength=180 * 360).reshape(180, 360)
    latitude_rad, longitude_rad = np.radians(np.mgrid[-89.5:90, -179.5:180])
    area = np.cos(latitude_rad) * (coast_distance_m(latitude_rad, longitude_rad) > 0)
    visited = float(np.sum(area * visits))
    revisit_h = span_s / 3600 * area[visits.any(axis=1)].sum() / visited if visited else np.inf
    samples_a_day = len(seen) * interval_s / receiver.interval_s * DAY_S / span_s
    return Coverage(samples_a_day, float(area[visits > 0].sum() / area.sum()), float(revisit_h), span_s, visits)
