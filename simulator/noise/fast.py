"""Draws the average of many looks at once, from its covariance, and finds the Cramér-Rao bound from the same."""

import math
from typing import NamedTuple

import numpy as np

from seaglint.simulator import draws
from seaglint.simulator.compiled import in_threads, kernel
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.instrument.response import Response
from seaglint.simulator.noise.banded import colour, factor_band, multiply, solve, whiten
from seaglint.simulator.noise.covariance import WEIGHT_RIDGE, Layout, band_layout, power_covariance, speckle_bands
from seaglint.simulator.scattering.mean_power import ring_power_to_map, window_rings
from seaglint.simulator.scattering.model import DELAY, full_jacobian, inverse_normal_matrix
from seaglint.simulator.scattering.smear import smear_nodes


class Request(NamedTuple):
    """Samples to be recorded. `keys` is (sample, draw)."""

    scenes: Array
    shift_m: Array
    floor_w: Array
    keys: Array


class Recording(NamedTuple):
    signal_w: Array
    """The mean, with no floor: (sample, delay, doppler)."""
    power_w: Array
    """With the floor and the noise: (sample, draw, delay, doppler)."""
    delay_bound_m: Array
    """The Cramér-Rao bound with scale, floor and slopes free. NaN unless it was asked for."""


def draw_from_covariance(
    request: Request, correlator: Correlator, table: Array, thermal: bool, speckle: bool, bound: bool
) -> Recording:
    count, shape = len(request.scenes), correlator.shape
    out = Recording(np.empty((count, *shape)), np.empty((*request.keys.shape, *shape)), np.full(count, np.nan))
    shared = table, correlator.response, band_layout(correlator), thermal, speckle, bound

    def work(rows: slice) -> None:
        sets = 1 if thermal and speckle else 3
        white = draws.normals(request.keys[rows], sets * math.prod(shape))
        _draw(*(part[rows] for part in request[:3]), white, *shared, *(part[rows] for part in out))

    in_threads(work, count, block=64)
    return out


@kernel
def _draw(
    scenes: Array,
    shift_m: Array,
    floor_w: Array,
    white: Array,
    table: Array,
    response: Response,
    layout: Layout,
    thermal: bool,
    speckle: bool,
    bound: bool,
    mean_w: Array,
    noisy_w: Array,
    bound_m: Array,
) -> None:
    bins, width = len(layout.delay_m) * len(layout.cycles), layout.thermal.shape[1]
    bands, covariance, upper = np.empty((2, bins, width)), np.empty((bins, width)), np.empty((bins, width))
    for row in range(len(scenes)):
        scene, shift = scenes[row], shift_m[row]
        smear = smear_nodes(scene, response.feature_m)
        rings = window_rings(scene, table, response, smear, layout.delay_m[-1] - shift, layout.refinement)
        ring_power_to_map(rings, response, smear, layout.delay_m, shift, layout.cycles, mean_w[row])
        speckle_bands(scene, rings, response, layout, shift, mean_w[row], bands)
        power_covariance(bands, layout, 1.0, floor_w[row], True, True, covariance)
        if bound:
            factor_band(covariance, WEIGHT_RIDGE + layout.ridge, upper)
            jacobian = full_jacobian(rings, response, smear, layout.delay_m, shift, layout.cycles)
            for unknown in range(len(jacobian)):
                whiten(upper, jacobian[unknown])
            bound_m[row] = math.sqrt(inverse_normal_matrix(jacobian, 0.0)[DELAY, DELAY])
        if white.shape[1] == 0:
            continue
        factor_band(covariance, layout.ridge, upper)
        power_w = noisy_w[row].reshape(white.shape[1], bins)
        for draw in range(len(power_w)):
            colour(upper, white[row, draw, :bins], power_w[draw])
        if not (thermal and speckle):
            _keep_one_source(bands, layout, floor_w[row], thermal, upper, white[row], covariance, power_w)
        for draw in range(len(power_w)):
            _skew(power_w[draw], mean_w[row].reshape(-1), floor_w[row], covariance, layout.averages_magnitude)


@kernel
def _keep_one_source(
    bands: Array, layout: Layout, floor_w: float, thermal: bool, upper: Array, white: Array, kept: Array, total_w: Array
) -> None:
    """Replace each total by one source's part of it, drawn given that total (Matheron's rule).

    The two parts are independent and add up to the total, so switching one off leaves the other's draw alone.
    `kept` receives that source's covariance.
    """
    bins = len(upper)
    parts_w, factor = np.empty((2, len(total_w), bins)), np.empty_like(upper)
    for source in (1, 0) if thermal else (0, 1):
        power_covariance(bands, layout, 1.0, floor_w, source == 0, source == 1, kept)
        factor_band(kept, layout.ridge, factor)
        for draw in range(len(total_w)):
            colour(factor, white[draw, (source + 1) * bins : (source + 2) * bins], parts_w[source, draw])
    for draw in range(len(total_w)):
        miss = total_w[draw] - parts_w[0, draw] - parts_w[1, draw]
        solve(upper, miss)
        total_w[draw] = parts_w[0 if thermal else 1, draw] + multiply(factor, miss)


@kernel
def _skew(deviation_w: Array, signal_w: Array, floor_w: float, covariance: Array, magnitude: bool) -> None:
    """Turn Gaussian deviations into powers with the gamma distribution's skew (Wilson and Hilferty 1931)."""
    for index in range(len(deviation_w)):
        mean_w = signal_w[index] + floor_w
        if magnitude:  # The square of a mean magnitude exceeds the square of its expectation by its variance.
            mean_w += covariance[index, 0] / (4 * mean_w)
        root = 1 - covariance[index, 0] / (9 * mean_w * mean_w) + deviation_w[index] / (3 * mean_w)
        deviation_w[index] = mean_w * max(root, 0.0) ** 3 if mean_w > 0 else 0.0
