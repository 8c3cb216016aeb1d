"""How much of the ocean a mission samples."""

import math
from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.sea.coast import coast_distance_m
from seaglint.simulator.survey.samples import Sightings
from seaglint.validation.trade.mission import Mission

_INTERVAL_S = 5.0
# Samples in one cell this close in time are one visit, whichever tracks they belong to.
_ONE_VISIT_S = 120.0
# Less than two orbits says nothing of when a mission comes back.
_SHORTEST_FOR_REVISIT_S = 3 * 3600.0


@dataclass(frozen=True)
class Coverage:
    ocean_share: float
    """Of the ocean's area, in 1° cells with a sample."""
    revisit_h: float
    """Mean time between visits to a 1° ocean cell, within the latitudes reached."""
    span_s: float
    visits: Array
    """(latitude, longitude) from 90° S and 180° W."""


def coverage_of(mission: Mission, span_s: float) -> Coverage:
    """Over the mission's first `span_s`, with the receiver always on."""
    last = min(math.ceil(span_s / mission.interval_s), mission.epochs)
    useful = mission.useful_at(np.arange(0, last, max(int(_INTERVAL_S / mission.interval_s), 1)))
    visits = np.zeros((180, 360), int) if useful is None else _visits(useful.sightings)
    latitude_rad, longitude_rad = np.radians(np.mgrid[-89.5:90, -179.5:180])
    area = np.cos(latitude_rad) * (coast_distance_m(latitude_rad, longitude_rad) > 0)
    visited = float(np.sum(area * visits))
    revisit_h = span_s / 3600 * area[visits.any(axis=1)].sum() / visited if visited else math.inf
    return Coverage(
        ocean_share=float(area[visits > 0].sum() / area.sum()),
        revisit_h=float(revisit_h) if span_s >= _SHORTEST_FOR_REVISIT_S else math.nan,
        span_s=span_s,
        visits=visits,
    )


def _visits(sightings: Sightings) -> Array:
    row = np.minimum(sightings.latitude_deg + 90, 179.5).astype(int)
    column = ((sightings.longitude_deg + 180) % 360).astype(int) % 360
    cell = row * 360 + column
    order = np.lexsort((sightings.time_s, cell))
    begins = (np.diff(cell[order], prepend=-1) != 0) | (np.diff(sightings.time_s[order], prepend=0) > _ONE_VISIT_S)
    return np.bincount(cell[order][begins], minlength=180 * 360).reshape(180, 360)
