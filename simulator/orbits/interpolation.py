"""Positions between tabulated epochs, with the velocity of that same path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.machinery.compiled import exact_kernel

POINTS = 12
_KNOTS_PER_ORBIT = 96


@dataclass(frozen=True)
class TabulatedOrbit:
    """A polynomial through the twelve nearest epochs. A gap longer than `max_gap_s` is never bridged."""

    name: str
    epoch_s: Array
    position_m: Array
    max_gap_s: float

    def states(self, time_s: Array) -> States:
        states = States(np.full((len(time_s), 3), np.nan), np.full((len(time_s), 3), np.nan))
        if len(self.epoch_s) < POINTS:
            return states
        breaks = np.flatnonzero(np.diff(self.epoch_s) > self.max_gap_s) + 1
        arc_first = np.append(0, breaks)
        arc_end = np.append(breaks, len(self.epoch_s))
        before = np.searchsorted(self.epoch_s, time_s, side="right") - 1
        arc = np.searchsorted(breaks, before, side="right")
        covered = (before >= 0) & (time_s <= self.epoch_s[arc_end - 1][arc]) & ((arc_end - arc_first)[arc] >= POINTS)
        first = np.where(covered, np.clip(before + 1 - POINTS // 2, arc_first[arc], arc_end[arc] - POINTS), -1)
        time_s = np.array(time_s, float)
        _interpolate(self.epoch_s, self.position_m, first, time_s, states.position_m, states.velocity_mps)
        return states


def states_through_knots(positions_m: Callable[[Array], Array], period_s: float, time_s: Array) -> States:
    """Knots lie on a fixed grid, so a state does not depend on which other times are asked for."""
    step_s = float(round(period_s / _KNOTS_PER_ORBIT))
    nearby = np.arange(1 - POINTS // 2, 1 + POINTS // 2)
    knots_s = np.unique(np.unique(np.floor(time_s / step_s))[:, None] + nearby) * step_s
    return TabulatedOrbit("", knots_s, positions_m(knots_s), 1.5 * step_s).states(time_s)


@exact_kernel
def _interpolate(epoch_s: Array, table_m: Array, first: Array, time_s: Array, position: Array, velocity: Array) -> None:
    """Newton's form, whose divided differences serve every time in the same window."""
    differences = np.empty((POINTS, 3))
    window = -1
    for row in range(len(time_s)):
        if first[row] < 0:
            continue
        if first[row] != window:
            window = first[row]
            for point in range(POINTS):
                for axis in range(3):
                    differences[point, axis] = table_m[window + point, axis]
            for order in range(1, POINTS):
                for point in range(POINTS - 1, order - 1, -1):
                    span_s = epoch_s[window + point] - epoch_s[window + point - order]
                    for axis in range(3):
                        differences[point, axis] = (differences[point, axis] - differences[point - 1, axis]) / span_s
        for axis in range(3):
            value = 0.0
            rate = 0.0
            for point in range(POINTS - 1, -1, -1):
                elapsed_s = time_s[row] - epoch_s[window + point]
                rate = rate * elapsed_s + value
                value = value * elapsed_s + differences[point, axis]
            position[row, axis] = value
            velocity[row, axis] = rate
