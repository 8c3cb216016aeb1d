"""Covariance between the bins of a map that averages M looks.

For looks with field covariance C(k) at a lag of k, it is Σₖ (1 − |k|/M) |C(k)|² / M. Thermal noise N is new in each
look; the signal S is not. By Parseval's theorem the sum over lags is a sum over Doppler folded at the rate of looks:

    M × covariance = N² + 2 N S + K Σ S_cell²,   with K cells to a cycle.

The last term, the fading, is S² for independent looks and M S² for a frozen sea.

Matrices are stored as bands: element [row, offset] pairs bin `row` of the flattened map with bin `row + offset`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seaglint.simulator.compiled import kernel
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.instrument.response import Response
from seaglint.simulator.noise.banded import PADDING
from seaglint.simulator.noise.spectrum import doppler_cells, edge_spread_cycles
from seaglint.simulator.scattering.elementary import sin_cos_of_turns
from seaglint.simulator.scattering.nodes import Scene
from seaglint.simulator.scattering.rings import Rings

WEIGHT_RIDGE = 2e-5
"""Share added to the variances that weight a fit or give its bound. Without it, closely spaced bins would claim
information from differences far below the accuracy of any model."""

_DROPPED_CORRELATION = 2e-5
# One scatterer lights two whole chips, and the filter spreads it a little further.
_CHIPS_CORRELATED = 2.3
# A mean of magnitudes has 4 (4/π − 1) times the relative variance of a mean of powers.
_MAGNITUDE_EXCESS = 16 / math.pi - 5
_CELLS_ACROSS_SPREAD = 6.0
_FEWEST_CELLS = 8
_NODES_ACROSS_WIDTH = 4.0


class Layout(NamedTuple):
    """The bins and looks of a map, in a form that kernels take."""

    delay_m: Array
    cycles: Array
    looks: int
    bins_apart: int
    """Delay bins further apart than this are taken as uncorrelated."""
    reach_m: float
    thermal: Array
    """(Doppler bin, offset): the band of the thermal field's correlation, the same at every delay."""
    ridge: float
    """Added to the diagonal of the correlation matrix, to make up for what the band leaves out."""
    refinement: float
    averages_magnitude: bool


@lru_cache(maxsize=32)
def band_layout(correlator: Correlator) -> Layout:
    """For evenly spaced delays."""
    response, (delays, columns) = correlator.response, correlator.shape
    spacing_m = correlator.delay_m[1] - correlator.delay_m[0]
    lags_m = np.arange(delays) * spacing_m
    in_delay = thermal_delay_correlation(correlator, lags_m)
    # Retrackers take differences of close bins, which magnify any roughness that dropping correlations leaves.
    tolerance = _DROPPED_CORRELATION * min(1.0, 2.1 * spacing_m / response.width_m) ** 4
    kept = np.flatnonzero((in_delay**2 > tolerance) | (lags_m < _CHIPS_CORRELATED * correlator.signal.longest_chip_m))
    bins_apart = min(max(int(kept[-1]), 1), delays - 1)
    whole = bins_apart >= delays // 2
    bins_apart = delays - 1 if whole else bins_apart

    cycles = correlator.doppler_cycles
    block_row = np.kron(in_delay[: bins_apart + 1], np.sinc(cycles[:, None] - cycles))
    thermal = np.zeros((columns, block_row.shape[1] + PADDING))
    for column in range(columns):
        thermal[column, : block_row.shape[1] - column] = block_row[column, column:]
    reach_m = max(response.speckle_reach_m, lags_m[-1] if whole else 0.0)
    ridge = 1e-9 if whole else 10 * tolerance
    settings = correlator.refinement, correlator.averages_magnitude
    return Layout(correlator.delay_m, cycles, correlator.looks, bins_apart, reach_m, thermal, ridge, *settings)


@kernel
def part_of_layout(layout: Layout, first: int, end: int) -> Layout:
    """With only these delay bins."""
    return Layout(
        layout.delay_m[first:end],
        layout.cycles,
        layout.looks,
        layout.bins_apart,
        layout.reach_m,
        layout.thermal,
        layout.ridge,
        layout.refinement,
        layout.averages_magnitude,
    )


def thermal_delay_correlation(correlator: Correlator, lags_m: Array) -> Array:
    response = correlator.response
    nodes = np.abs(lags_m)[None] / response.step_m
    # A broken line through a smooth table is not quite positive definite; through the bare code's it is exact.
    order = 1 if correlator.passband.shape == "none" else 3
    table = response.noise[: int(nodes.max()) + 32] / response.noise[0]
    return np.where(nodes[0] < len(table), ndimage.map_coordinates(table, nodes, order=order, mode="mirror"), 0.0)


@kernel
def speckle_bands(
    scene: Scene, rings: Rings, response: Response, layout: Layout, shift_m: float, mean_w: Array, bands: Array
) -> None:
    """Fill bands[0] with S and bands[1] with the fading. Their scale is set by the exact mean, `mean_w`."""
    spread = edge_spread_cycles(scene, response.width_m)
    wanted = max(_CELLS_ACROSS_SPREAD / (spread + 1e-9), _FEWEST_CELLS) * layout.refinement
    cells_per_cycle = min(math.ceil(wanted), layout.looks)
    products = _doppler_products(rings, layout.cycles, cells_per_cycle)
    node_ring, node_weights, voltage, spans = _delay_nodes(rings.delay_m, response, layout, shift_m)

    delays, columns = len(layout.delay_m), len(layout.cycles)
    pairs = columns * (columns + 1) // 2
    cells = products.shape[1] // pairs
    in_delay = np.empty((len(rings.delay_m), layout.bins_apart + 1))
    summed = np.empty(products.shape[1])
    signal, fading = np.empty(pairs), np.empty(pairs)
    bands[:] = 0.0
    for row in range(delays):
        first_node, end_node = spans[row, 0], spans[row, 1]
        if first_node >= end_node:
            continue
        first_ring, end_ring = node_ring[first_node], node_ring[end_node - 1] + 2
        partners = min(layout.bins_apart + 1, delays - row)
        in_delay[first_ring:end_ring] = 0.0
        for node in range(first_node, end_node):
            inner, outer, others = in_delay[node_ring[node]], in_delay[node_ring[node] + 1], voltage[node, row:]
            inner_weight, outer_weight = node_weights[node, 0] * others[0], node_weights[node, 1] * others[0]
            for apart in range(partners):
                inner[apart] += inner_weight * others[apart]
                outer[apart] += outer_weight * others[apart]
        for apart in range(partners):
            summed[:] = 0.0
            for ring in range(first_ring, end_ring):
                weight, ring_products = in_delay[ring, apart], products[ring]
                for index in range(len(summed)):
                    summed[index] += weight * ring_products[index]
            signal[:] = 0.0
            fading[:] = 0.0
            for cell in range(cells):
                in_cell = summed[cell * pairs :]
                for pair in range(pairs):
                    signal[pair] += in_cell[pair]
                    fading[pair] += in_cell[pair] * in_cell[pair] * cells_per_cycle
            _store_block(bands[0], signal, row, apart, columns)
            _store_block(bands[1], fading, row, apart, columns)
    _match_mean(bands, mean_w.reshape(-1))


@kernel
def power_covariance(
    bands: Array, layout: Layout, scale: float, floor_w: float, thermal: bool, speckle: bool, out: Array
) -> None:
    """The band of the covariance, for `scale` times the signal of `bands` over this noise floor."""
    rows, width = out.shape
    thermal_factor, fading_factor = thermal / layout.looks, speckle * scale * scale / layout.looks
    for row in range(rows):
        correlation, signal, fading, line = (
            layout.thermal[row % len(layout.cycles)],
            bands[0, row],
            bands[1, row],
            out[row],
        )
        for offset in range(width):
            noise = floor_w * correlation[offset]
            line[offset] = (
                thermal_factor * noise * (noise + 2 * scale * signal[offset]) + fading_factor * fading[offset]
            )
        line[min(width, rows - row) :] = 0.0
    if layout.averages_magnitude:
        # The excess comes from the fourth power of the fields' correlation, so it fades faster with distance.
        variance = out[:, 0] + 1e-300
        for row in range(rows):
            for offset in range(min(width, rows - row)):
                correlation_here = out[row, offset] / math.sqrt(variance[row]) / math.sqrt(variance[row + offset])
                out[row, offset] *= 1 + _MAGNITUDE_EXCESS * correlation_here


@kernel
def _doppler_products(rings: Rings, cycles: Array, cells_per_cycle: int) -> Array:
    """(ring, folded cell × pair of Doppler bins): power per metre times the two bins' sinc responses."""
    # Cells wider than an eighth of a cycle would blur the sinc, so with very few looks they are subdivided.
    parts = math.ceil(_FEWEST_CELLS / cells_per_cycle) | 1
    first, cells = doppler_cells(rings, cells_per_cycle * parts)
    columns = len(cycles)
    pairs = columns * (columns + 1) // 2
    products = np.zeros((len(cells), min(cells_per_cycle, cells.shape[1]) * pairs))
    sinc, paired = np.empty(columns), np.empty(pairs)
    for cell in range(cells.shape[1]):
        for column in range(columns):
            offset = cycles[column] - (first + cell) / (cells_per_cycle * parts)
            sinc[column] = sin_cos_of_turns(0.5 * offset)[0] / (math.pi * offset) if abs(offset) > 1e-9 else 1.0
        pair = 0
        for column in range(columns):
            for other in range(column, columns):
                paired[pair] = sinc[column] * sinc[other]
                pair += 1
        folded = ((first + cell + parts // 2) // parts - (first + parts // 2) // parts) % cells_per_cycle
        for ring in range(len(cells)):
            if cells[ring, cell] > 0:
                power, target = cells[ring, cell], products[ring, folded * pairs :]
                for pair in range(pairs):
                    target[pair] += power * paired[pair]
    return products


@kernel
def _delay_nodes(
    ring_m: Array, response: Response, layout: Layout, shift_m: float
) -> tuple[Array, Array, Array, Array]:
    """Quadrature nodes between the rings.

    For each node: the ring before it, its weights on that ring and the next, and Λ in every delay bin.
    For each bin: the span of nodes within its reach.
    """
    longest_step_m = response.width_m / (_NODES_ACROSS_WIDTH * layout.refinement)
    end_m = layout.delay_m[-1] - shift_m + layout.reach_m
    counts = np.zeros(len(ring_m) - 1, np.int64)
    for ring in range(len(counts)):
        if ring_m[ring] < end_m:
            counts[ring] = math.ceil((ring_m[ring + 1] - ring_m[ring]) / longest_step_m)
    total, delays = counts.sum(), len(layout.delay_m)
    node_ring, weights, voltage = np.empty(total, np.int64), np.empty((total, 2)), np.zeros((total, delays))
    spans = np.zeros((delays, 2), np.int64)
    spans[:, 0] = total
    spacing_m, table = layout.delay_m[1] - layout.delay_m[0], response.voltage
    node = 0
    for ring in range(len(counts)):
        step_m = (ring_m[ring + 1] - ring_m[ring]) / counts[ring]
        for index in range(counts[ring]):
            share = (index + 0.5) / counts[ring]
            node_ring[node], weights[node, 0], weights[node, 1] = ring, step_m * (1 - share), step_m * share
            from_first_m = ring_m[ring] + (index + 0.5) * step_m + shift_m - layout.delay_m[0]
            low = max(math.ceil((from_first_m - layout.reach_m) / spacing_m), 0)
            for row in range(low, min(math.floor((from_first_m + layout.reach_m) / spacing_m) + 1, delays)):
                position = min(abs(row * spacing_m - from_first_m) / response.step_m, len(table) - 2.0)
                below = int(position)
                voltage[node, row] = table[below] + (position - below) * (table[below + 1] - table[below])
                spans[row, 0], spans[row, 1] = min(spans[row, 0], node), node + 1
            node += 1
    return node_ring, weights, voltage, spans


@kernel
def _store_block(band: Array, by_pair: Array, delay_row: int, apart: int, columns: int) -> None:
    pair = 0
    for column in range(columns):
        for other in range(column, columns):
            band[delay_row * columns + column, apart * columns + other - column] = by_pair[pair]
            if apart > 0:
                band[delay_row * columns + other, apart * columns + column - other] = by_pair[pair]
            pair += 1


@kernel
def _match_mean(bands: Array, mean_w: Array) -> None:
    rows, width = bands.shape[1:]
    factors = np.zeros(rows + width)
    for row in range(rows):
        if bands[0, row, 0] > 0:
            # Far out in a null both are next to nothing, and their ratio means nothing.
            factors[row] = math.sqrt(min(mean_w[row] / bands[0, row, 0], 4.0))
    for row in range(rows):
        if factors[row] > 0 or bands[0, row, 0] > 0:
            signal, fading, others = bands[0, row], bands[1, row], factors[row:]
            for offset in range(width):
                factor = others[0] * others[offset]
                signal[offset] *= factor
                fading[offset] *= factor * factor
