"""Flights through waypoints, or along a trajectory from a CSV file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.tables import Table, read_table
from seaglint.simulator import timescale
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.ellipsoid import distance_m, east_north_up, normal_to_angles, to_ecef_m
from seaglint.simulator.geometry.states import States
from seaglint.simulator.geometry.vectors import norm

TRACK_COLUMNS = {
    "time": ("time", "utc", "timestamp", "datetime", "date_time", "date", "epoch", "t", "seconds", "elapsed"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "height": ("height", "ellipsoidal_height", "altitude", "alt", "h"),
}
_KNOT_S = 10.0
_FASTEST_MPS = 2000.0


@dataclass(frozen=True)
class Flight:
    """A cubic spline through timed positions, which rounds the corners."""

    name: str
    path_m: CubicSpline

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.path_m.x[0]), float(self.path_m.x[-1])

    def states(self, time_s: Array) -> States:
        return States(self.path_m(time_s), self.path_m(time_s, 1))


def along_route(waypoints_deg: tuple[tuple[float, float], ...], share: Array) -> tuple[Array, Array]:
    """Latitude and longitude in radians, at shares of the way along great circles through the waypoints."""
    up = east_north_up(*np.radians(waypoints_deg).T)[2]
    legs_rad = 2 * np.arcsin(np.minimum(norm(np.diff(up, axis=0)) / 2, 1.0))
    if not legs_rad.any():
        return normal_to_angles(np.repeat(up[:1], len(share), axis=0))
    reached_rad = np.append(0.0, np.cumsum(legs_rad))
    position = np.interp(share * reached_rad[-1], reached_rad, np.arange(len(up)))
    leg = np.minimum(position.astype(int), len(legs_rad) - 1)
    before, after = (part * np.sinc(part * legs_rad[leg] / np.pi) for part in (1 - position + leg, position - leg))
    return normal_to_angles(before[:, None] * up[leg] + after[:, None] * up[leg + 1])


def fly_waypoints(
    waypoints_deg: tuple[tuple[float, float], ...], altitude_m: float, speed_mps: float, start_s: float
) -> Flight:
    ground_m = to_ecef_m(*np.radians(waypoints_deg).T)
    duration_s = float(distance_m(ground_m[1:], ground_m[:-1]).sum()) / speed_mps
    if duration_s < 1:
        raise SeaglintError("platform.waypoints are less than a second's flight apart. Move them apart.")
    share = np.linspace(0, 1, min(int(duration_s / _KNOT_S), 10**6) + 4)
    position_m = to_ecef_m(*along_route(waypoints_deg, share), altitude_m)
    return Flight("the flight", CubicSpline(start_s + share * duration_s, position_m))


def read_trajectory(path: Path, start_s: float) -> Flight:
    """Times are dates, or seconds from `start_s`. Heights are above the ellipsoid."""
    table = read_table(path, TRACK_COLUMNS)
    time_s = start_s + table.numbers("time", -1e8, 1e8, "s") if table.is_numeric("time") else table_times_s(table)
    table.require_increasing("time", time_s)
    if len(time_s) < 2:
        raise SeaglintError(f"{path} has one position. A flight needs two or more.")
    position_m = to_ecef_m(*table_places_rad(table), table.numbers("height", 150, 50e3, "m"))
    for row in np.flatnonzero(norm(np.diff(position_m, axis=0)) > _FASTEST_MPS * np.diff(time_s))[:1]:
        table.refuse(row + 1, "the position", f"jumps at over {_FASTEST_MPS:g} m/s. Correct or remove the row.")
    return Flight(path.name, CubicSpline(time_s, position_m))


def table_times_s(table: Table) -> Array:
    """GPS seconds from dates in UTC, or in GPS time if the header says so."""
    labels = table.dates("time")
    return timescale.label_seconds(labels) if table.units["time"] in ("gps", "gpst") else timescale.gps_from_utc(labels)


def table_places_rad(table: Table) -> tuple[Array, Array]:
    return np.radians(table.numbers("latitude", -90, 90, "deg")), np.radians(
        table.numbers("longitude", -180, 360, "deg")
    )
