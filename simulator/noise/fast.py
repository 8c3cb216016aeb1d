"""Draws the average of many looks at once, from its covariance."""

import math

import numpy as np

from seaglint.simulator import draws
from seaglint.simulator.compiled import in_threads, kernel
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.instrument.response import Response
from seaglint.simulator.noise.banded import colour, factor_band
from seaglint.simulator.noise.covariance import Layout, band_layout, power_covariance, speckle_bands
from seaglint.simulator.scattering.mean_power import ring_power_to_map
from seaglint.simulator.scattering.rings import chosen_rings


def draw_from_covariance(
    local: Array, correlator: Correlator, shift_m: Array, floor_w: Array, keys: Array, thermal: bool, speckle: bool
) -> tuple[Array, Array]:
    """Mean signal (sample, delay, doppler) and noisy power (sample, draw, delay, doppler), for keys (sample, draw)."""
    mean_w = np.empty((len(local), *correlator.shape))
    noisy_w = np.empty((*keys.shape, *correlator.shape))
    shared = correlator.response, band_layout(correlator), thermal, speckle

    def work(rows: slice) -> None:
        white = draws.normals(keys[rows], math.prod(correlator.shape))
        _draw(local[rows], shift_m[rows], floor_w[rows], white, *shared, mean_w[rows], noisy_w[rows])

    in_threads(work, len(local), block=64)
    return mean_w, noisy_w


@kernel
def _draw(
    scenes: Array,
    shift_m: Array,
    floor_w: Array,
    white: Array,
    response: Response,
    layout: Layout,
    thermal: bool,
    speckle: bool,
    mean_w: Array,
    noisy_w: Array,
) -> None:
    bins, width = white.shape[2], layout.thermal.shape[1]
    bands, covariance, upper = np.empty((2, bins, width)), np.empty((bins, width)), np.empty((bins, width))
    for row in range(len(scenes)):
        rings = chosen_rings(scenes[row], layout.delay_m[-1] - shift_m[row] + response.reach_m, layout.refinement)
        ring_power_to_map(rings, response, layout.delay_m, shift_m[row], layout.cycles, mean_w[row])
        speckle_bands(scenes[row], rings, response, layout, shift_m[row], mean_w[row], bands)
        power_covariance(bands, layout, 1.0, floor_w[row], thermal, speckle, covariance)
        factor_band(covariance, layout.ridge, upper)
        for draw in range(white.shape[1]):
            power_w = noisy_w[row, draw].reshape(-1)
            colour(upper, white[row, draw], power_w)
            _skew(power_w, mean_w[row].reshape(-1), floor_w[row], covariance)


@kernel
def _skew(deviation_w: Array, signal_w: Array, floor_w: float, covariance: Array) -> None:
    """Turn Gaussian deviations into powers with the gamma distribution's skew (Wilson and Hilferty 1931)."""
    for index in range(len(deviation_w)):
        mean_w = signal_w[index] + floor_w
        root = 1 - covariance[index, 0] / (9 * mean_w * mean_w) + deviation_w[index] / (3 * mean_w)
        deviation_w[index] = mean_w * max(root, 0.0) ** 3 if mean_w > 0 else 0.0
