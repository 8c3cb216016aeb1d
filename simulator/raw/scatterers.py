"""Point scatterers fixed on the sea, whose phases turn as the aircraft moves. It shares no integral with the kernel."""

import math

import numpy as np

from seaglint.simulator.constants import MEAN_RADIUS_M, Array
from seaglint.simulator.geometry.ellipsoid import curvature_radii_m, east_north_up, to_ecef_m, to_geodetic
from seaglint.simulator.geometry.vectors import dot, norm, unit
from seaglint.simulator.machinery import draws
from seaglint.simulator.machinery.compiled import kernel, leaf_kernel
from seaglint.simulator.machinery.elementary import sin_cos_of_turns
from seaglint.simulator.scattering.scene import Scenes
from seaglint.simulator.sea.permittivity import circular_reflectivity

_CELLS_ACROSS = 160
_SLOPE_SIGMAS = 4.2
_FAINTEST = 1e-5


class Field:
    """One scatterer in each cell of a grid on the sea. Its place in the cell, its phase and its height are seeded."""

    def __init__(self, scene: Scenes, seed: int, prn: int, last_delay_m: float) -> None:
        self.seed = seed
        self.prn = prn
        # Held at its first value: any change would turn every scatterer's phase.
        self.wave_height_m = float(np.mean(scene.wave_height_m))
        to_rx_m = scene.rx.position_m - scene.point_m
        cosine = float(dot(unit(to_rx_m), unit(scene.point_m))[0])
        altitude_m = float(norm(to_rx_m)[0]) * cosine
        incidence_rad = math.acos(min(cosine, 1.0))
        steepest_rad = min(incidence_rad + 2 * math.atan(_SLOPE_SIGMAS * math.sqrt(scene.mss.max())), 1.4)
        glistening_m = altitude_m * (math.tan(steepest_rad) - math.tan(incidence_rad))
        self.radius_m = min(
            glistening_m,
            (
                math.sqrt(2 * last_delay_m * altitude_m * cosine + last_delay_m**2)
                + last_delay_m * math.sin(incidence_rad)
            )
            / cosine**2,
        )
        # Cells are small against the bright part of the sea, however far its faint rim reaches.
        cell_m = min(2 * self.radius_m / _CELLS_ACROSS, 0.25 * altitude_m / cosine * math.sqrt(scene.mss.min()))
        self.radius_m = min(self.radius_m, _CELLS_ACROSS * cell_m)
        self.step_rad = cell_m / MEAN_RADIUS_M * np.array([1.0, 1 / math.cos(to_geodetic(scene.point_m)[0][0])])

    def taps(self, knots: Scenes, wavelength_m: float, tap_m: Array, instants: Array) -> Array:
        """Complex amplitude in √W, (instant, tap), relative to the specular path. The knots are at −1, 0 and 1."""
        points_m, amplitude = self._scatterers(knots[1:2], wavelength_m)
        tx_m = knots.tx.position_m[:, None]
        rx_m = knots.rx.position_m[:, None]
        extra_m = (
            norm(tx_m - points_m)
            + norm(rx_m - points_m)
            - (norm(tx_m - knots.point_m[:, None]) + norm(rx_m - knots.point_m[:, None]))
        )
        is_within_taps = (extra_m.min(axis=0) > tap_m[1]) & (extra_m.max(axis=0) < tap_m[-2])
        taps = np.zeros((len(instants), len(tap_m)), complex)
        _deposit(
            np.ascontiguousarray(extra_m[:, is_within_taps].T),
            amplitude[is_within_taps],
            instants,
            wavelength_m,
            tap_m[0],
            tap_m[1] - tap_m[0],
            taps,
        )
        return taps

    def _scatterers(self, scene: Scenes, wavelength_m: float) -> tuple[Array, Array]:
        latitude_rad, longitude_rad, height_m = (float(value[0]) for value in to_geodetic(scene.point_m))
        reach = math.ceil(self.radius_m / (self.step_rad[0] * MEAN_RADIUS_M))
        around = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        cells = (
            np.floor([latitude_rad, longitude_rad] / self.step_rad).astype(np.int64)
            + around[np.hypot(*around.T) <= reach]
        )
        keys = draws.draw_keys(self.seed, "scatterers", self.prn, *cells.T)
        chance = draws.uniforms(keys, 3)
        latitudes_rad, longitudes_rad = ((cells + chance[:, :2]) * self.step_rad).T
        east_m, north_m = curvature_radii_m(np.array(latitude_rad))
        area_m2 = self.step_rad.prod() * east_m * north_m * math.cos(latitude_rad)
        power_w = area_m2 * _power_per_area(scene, wavelength_m, to_ecef_m(latitudes_rad, longitudes_rad, height_m))
        bright = power_w > _FAINTEST * power_w.max()
        waves_m = self.wave_height_m / 4 * draws.normals(keys[bright] + np.uint64(1), 1)[:, 0]
        points_m = to_ecef_m(latitudes_rad[bright], longitudes_rad[bright], height_m + waves_m)
        return points_m, np.sqrt(power_w[bright]) * np.exp(2j * np.pi * chance[bright, 2])


def _power_per_area(scene: Scenes, wavelength_m: float, points_m: Array) -> Array:
    """The bistatic radar equation with the geometric-optics cross section."""
    east, north, up = east_north_up(*to_geodetic(points_m)[:2])
    to_tx_m = scene.tx.position_m - points_m
    to_rx_m = scene.rx.position_m - points_m
    q = unit(to_tx_m) + unit(to_rx_m)
    wind_rad = scene.wind_from_rad[0]
    (upwind, crosswind) = scene.mss[0]
    slopes = (dot(q, north) + 1j * dot(q, east)) * np.exp(-1j * wind_rad) / dot(q, up)
    density = np.exp(-(slopes.real**2 / upwind + slopes.imag**2 / crosswind) / 2) / (
        2 * np.pi * np.sqrt(upwind * crosswind)
    )
    cross_section = (
        np.pi * _reflectivities(dot(q, q) / 4, scene.permittivity) * (1 + np.abs(slopes) ** 2) ** 2 * density
    )
    gain = scene.beams.gain(-to_rx_m)
    return np.asarray(
        scene.eirp_w
        * gain
        * wavelength_m**2
        * cross_section
        / ((4 * np.pi) ** 3 * dot(to_tx_m, to_tx_m) * dot(to_rx_m, to_rx_m))
    )


@kernel
def _reflectivities(cos_squared: Array, permittivity: complex) -> Array:
    values = np.empty(len(cos_squared))
    for index in range(len(values)):
        values[index] = circular_reflectivity(cos_squared[index], permittivity.real, permittivity.imag)
    return values


@leaf_kernel
def _deposit(
    extra_m: Array, amplitude: Array, instants: Array, wavelength_m: float, first_m: float, tap_m: float, taps: Array
) -> None:
    """Each path is the parabola through its three knots, and is shared between the two nearest taps."""
    for scatterer in range(len(amplitude)):
        early_m = extra_m[scatterer, 0]
        middle_m = extra_m[scatterer, 1]
        late_m = extra_m[scatterer, 2]
        for step in range(len(taps)):
            x = instants[step]
            path_m = middle_m + 0.5 * x * (late_m - early_m + x * (late_m + early_m - 2 * middle_m))
            sin, cos = sin_cos_of_turns(-path_m / wavelength_m)
            position = (path_m - first_m) / tap_m
            tap = int(position)
            value = amplitude[scatterer] * complex(cos, sin)
            taps[step, tap] += value * (tap + 1 - position)
            taps[step, tap + 1] += value * (position - tap)
