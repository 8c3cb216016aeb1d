"""Retrackers that use the a-priori model: LED less its modelled bias, least squares, and maximum likelihood."""

import math
from collections.abc import Callable

import numpy as np

from seaglint.retrieval.retrackers.edge import STEEPEST, Edge, Search, find_edge, search_of, spline_point
from seaglint.retrieval.retrackers.misfit import Fit, reduced_chi_square, times_band
from seaglint.retrieval.retrackers.search import find_echoes
from seaglint.retrieval.retrackers.waveforms import Waveforms, correlator_of, narrowed, scenes_of
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.response import Response
from seaglint.simulator.machinery.compiled import in_threads, inline, kernel, merged
from seaglint.simulator.noise.banded import FROM_THE_TOP, factor_band, whiten
from seaglint.simulator.noise.covariance import (
    WEIGHT_RIDGE,
    Layout,
    band_layout,
    layout_for,
    power_covariance,
)
from seaglint.simulator.noise.speckle import speckle_bands
from seaglint.simulator.scattering.convolution import Spline, convolve, fit_spline
from seaglint.simulator.scattering.mean_power import doppler_filter, window_rings
from seaglint.simulator.scattering.model import (
    DELAY,
    FLOOR,
    SCALE,
    SHARPNESS,
    fill_jacobian,
    full_jacobian,
    inverse_normal_matrix,
    with_sharpness,
)
from seaglint.simulator.scattering.nodes import Scene
from seaglint.simulator.scattering.rings import Rings
from seaglint.simulator.scattering.scene import localise
from seaglint.simulator.scattering.smear import smear_nodes

DDM_COLUMNS = 5

_MOST_STEPS = 25
_CHIPS_BEFORE_EDGE = 3.0
# Holds the slopes' variance within a few times the a-priori one, which matters only when the data say nothing.
_SHARPNESS_PRIOR = 1 / 9
_SHARPEST = 30.0
# Two neighbouring bins that match equally well give a spread of half a bin, however strong the signal.
_RESOLVED_SPREAD_BINS = 0.6

_Solution = tuple[float, float, float, float, bool]
"""One waveform's delay, uncertainty, misfit and degrees of freedom, and whether its fit converged."""
_FAILED = (math.nan, math.nan, math.nan, math.nan, False)


def led_corrected(waveforms: Waveforms) -> Array:
    """The specular delay at which LED would find on the a-priori model what it finds on the data."""
    return _each(_corrected_led, narrowed(waveforms, columns=1)).delay_m


def model_fit(waveforms: Waveforms) -> Fit:
    """Least squares over delay, scale and floor, from before the edge to just past the peak (Ruffini et al. 2003)."""
    return _each(_least_squares, narrowed(waveforms, columns=1))


def ml(waveforms: Waveforms) -> Fit:
    """The whole waveform, weighted by the noise's covariance, over delay, scale, floor and the slopes' variance."""
    return _each(_likelihood, narrowed(waveforms, columns=1))


def ml_ddm(waveforms: Waveforms) -> Fit:
    """The same on the five central Doppler columns."""
    return _each(_likelihood, narrowed(waveforms, columns=DDM_COLUMNS))


def _each(solve: Callable[..., None], waveforms: Waveforms) -> Fit:
    correlator = correlator_of(waveforms)
    scenes = localise(scenes_of(waveforms), correlator)
    data_w = waveforms.ddm_w.reshape(len(waveforms), math.prod(correlator.shape))
    echoes = find_echoes(waveforms)
    solutions = np.full((len(waveforms), len(_FAILED)), np.nan)

    def work(rows: slice) -> None:
        solve(
            scenes=scenes[rows],
            data_w=data_w[rows],
            edges=echoes.edges[rows],
            table=scenes_of(waveforms).beams.pattern.table,
            response=correlator.response,
            layout=band_layout(correlator),
            search=search_of(correlator),
            out=solutions[rows],
        )

    in_threads(work, len(scenes), block=64)
    delay_m, uncertainty_m, misfit, freedom, converged = solutions.T
    # In a weak waveform other shifts match nearly as well, which the curvature at the fit's own minimum cannot show.
    is_wider_than_a_bin = echoes.spread_m > _RESOLVED_SPREAD_BINS * correlator.spacing_m
    uncertainty_m = np.maximum(uncertainty_m, echoes.spread_m * is_wider_than_a_bin)
    is_settled = (converged == 1) & (uncertainty_m < correlator.response.width_m)
    return Fit(delay_m, uncertainty_m, misfit, freedom, is_settled)


@inline
def _edge_of(fields: Array) -> Edge:
    return Edge(fields[0], fields[1], fields[2], int(fields[3]))


@inline
def _store(solution: _Solution, out: Array) -> None:
    out[0], out[1], out[2], out[3], out[4] = solution


@kernel
def _corrected_led(
    scenes: Array,
    data_w: Array,
    edges: Array,
    table: Array,
    response: Response,
    layout: Layout,
    search: Search,
    out: Array,
) -> None:
    """Finds the shift τ at which LED(model shifted by τ) = LED(data), so that LED's own offset cancels."""
    spacing_m = layout.delay_m[1] - layout.delay_m[0]
    model = np.empty((len(layout.delay_m), 1))
    for row in range(len(scenes)):
        found = spline_point(data_w[row], _edge_of(edges[row]), search, STEEPEST)
        if math.isnan(found):
            continue
        shift_m = layout.delay_m[0] + found * spacing_m
        spline, _rings, smear = _trace(scenes[row], table, response, layout, layout.delay_m[-1] - shift_m)
        # LED's answer rises with the shift, but unevenly, so each secant step is kept inside a bracket.
        low_m = -math.inf
        high_m = math.inf
        last_m = math.nan
        last_miss_m = math.nan
        for step in range(2 * _MOST_STEPS):
            convolve(spline, response, smear, layout.delay_m, shift_m, model)
            waveform = model.reshape(-1)
            miss_m = (spline_point(waveform, find_edge(waveform, search), search, STEEPEST) - found) * spacing_m
            low_m, high_m = (low_m, shift_m) if miss_m > 0 else (shift_m, high_m)
            if math.isnan(miss_m):
                break
            if min(abs(miss_m), high_m - low_m) < 1e-5 * spacing_m:
                out[row, 0] = shift_m
                break
            rate = (miss_m - last_miss_m) / (shift_m - last_m)
            last_m = shift_m
            last_miss_m = miss_m
            shift_m -= miss_m / (max(rate, 0.2) if rate > 0 else 1.0)
            if not low_m < shift_m < high_m or (step > 8 and math.isfinite(high_m - low_m)):
                shift_m = 0.5 * (low_m + high_m)


@kernel
def _least_squares(
    scenes: Array,
    data_w: Array,
    edges: Array,
    table: Array,
    response: Response,
    layout: Layout,
    search: Search,
    out: Array,
) -> None:
    """`_fit_edge` on each waveform that has an edge."""
    for row in range(len(scenes)):
        edge = _edge_of(edges[row])
        if not math.isnan(edge.position):
            _store(_fit_edge(scenes[row], data_w[row], edge, table, response, layout, search), out[row])


@merged
def _fit_edge(
    scene: Scene, power_w: Array, edge: Edge, table: Array, response: Response, layout: Layout, search: Search
) -> _Solution:
    """Minimises Σ (data − scale × model(delay − shift) − floor)² over the leading edge, by Gauss-Newton steps.

    With the Jacobian J and the residual r, a step is (J Jᵀ)⁻¹ J r = W r, and the unknowns' covariance is W C Wᵀ.
    """
    spacing_m = layout.delay_m[1] - layout.delay_m[0]
    first = max(int(edge.position - _CHIPS_BEFORE_EDGE * search.chip), 0)
    near_m = layout.delay_m[first : int(edge.position + 2 * search.chip) + 3]
    edge_m = layout.delay_m[0] + edge.position * spacing_m
    spline, rings, smear = _trace(scene, table, response, layout, near_m[-1] - edge_m)
    shift_m, scale, peak_m = _first_guess(spline, response, smear, near_m, edge_m, edge.peak_w, search)
    if math.isnan(shift_m):
        return _FAILED
    bins = min(math.ceil((peak_m + 0.5 * response.width_m - near_m[0]) / spacing_m) + 1, len(near_m))
    part = layout_for(layout, first, first + bins, scene.white_noise_share)
    data_w = power_w[first : first + bins]
    floor_w = edge.floor_w
    jacobian = np.empty((3, bins, 1))
    rows = jacobian.reshape(3, bins)
    for _ in range(_MOST_STEPS):
        fill_jacobian(spline, response, smear, part.delay_m, shift_m, jacobian)
        mean_w = rows[SCALE].copy()
        residual_w = data_w - scale * mean_w - floor_w
        _scale(rows[DELAY], scale)
        inverse = inverse_normal_matrix(rows, 0.0)
        step = _product(inverse, _product(rows, residual_w))
        share = min(1.0, 0.5 * response.width_m / abs(step[DELAY]))
        shift_m = shift_m + share * step[DELAY]
        scale = scale + share * step[SCALE]
        floor_w = floor_w + share * step[FLOOR]
        if not (scale > 0 and part.delay_m[0] < shift_m < part.delay_m[-1] + response.width_m):
            return _FAILED
        level_step = abs(step[SCALE]) / scale + abs(step[FLOOR]) / edge.peak_w
        if abs(step[DELAY]) < 1e-4 * response.width_m and level_step < 1e-3:
            break
    # The fit is unweighted, so its variance is that of a fixed sum of correlated bins.
    covariance = _covariance(scene, rings, response, part, shift_m, np.maximum(mean_w, 0.0), scale, floor_w)
    weights = _matrix_product(inverse, rows)
    with_data = times_band(weights, covariance)
    of_unknowns = _matrix_product(with_data, np.ascontiguousarray(weights.T))
    misfit, freedom = reduced_chi_square(residual_w, rows, covariance, with_data, of_unknowns)
    sigma_m = math.sqrt(of_unknowns[DELAY, DELAY])
    return shift_m, sigma_m, misfit, freedom, abs(step[DELAY]) < sigma_m


@kernel
def _likelihood(
    scenes: Array,
    data_w: Array,
    edges: Array,
    table: Array,
    response: Response,
    layout: Layout,
    search: Search,
    out: Array,
) -> None:
    """`_fit_map` on each map that has an edge."""
    for row in range(len(scenes)):
        edge = _edge_of(edges[row])
        if not math.isnan(edge.position):
            _store(_fit_map(scenes[row], data_w[row], edge, table, response, layout, search), out[row])


@merged
def _fit_map(
    scene: Scene, data_w: Array, edge: Edge, table: Array, response: Response, common: Layout, search: Search
) -> _Solution:
    """Minimises rᵀ C⁻¹ r, with a weak prior on the sharpness, by Gauss-Newton steps (J C⁻¹ Jᵀ)⁻¹ J C⁻¹ r.

    The covariance C is renewed from the fitted model until that stops moving. (J C⁻¹ Jᵀ)⁻¹ is the unknowns' covariance.
    """
    layout = layout_for(common, FROM_THE_TOP, len(common.delay_m), scene.white_noise_share)
    delay_m = layout.delay_m
    cycles = layout.cycles
    edge_m = delay_m[0] + edge.position * (delay_m[1] - delay_m[0])
    spline, traced, smear = _trace(scene, table, response, layout, delay_m[-1] - edge_m)
    shift_m, scale, _ = _first_guess(spline, response, smear, delay_m, edge_m, edge.peak_w, search)
    if math.isnan(shift_m):
        return _FAILED
    floor_w = edge.floor_w
    sharpness = 1.0
    rings = traced
    sigma_m = math.nan
    moved = math.inf
    upper = np.empty((len(data_w), layout.thermal.shape[1]))
    for _ in range(_MOST_STEPS):
        jacobian = full_jacobian(rings, response, smear, delay_m, shift_m, cycles)
        if moved > 2.0:
            mean_w = np.maximum(jacobian[SCALE], 0.0)
            moved = 0.0
            covariance = _covariance(scene, rings, response, layout, shift_m, mean_w, scale, floor_w)
            factor_band(covariance, WEIGHT_RIDGE + layout.ridge, upper, FROM_THE_TOP)
        residual_w = data_w - scale * jacobian[SCALE] - floor_w
        _scale(jacobian[DELAY], scale)
        _scale(jacobian[SHARPNESS], scale)
        residual = residual_w.copy()
        rows = jacobian.copy()
        whiten(upper, residual)
        for unknown in range(len(rows)):
            whiten(upper, rows[unknown])
        inverse = inverse_normal_matrix(rows, _SHARPNESS_PRIOR)
        gradient = _product(rows, residual)
        gradient[SHARPNESS] += _SHARPNESS_PRIOR * (1 - sharpness)
        step = _product(inverse, gradient)
        share = min(1.0, 0.5 * response.width_m / abs(step[DELAY]), max(0.6 * sharpness, 1.0) / abs(step[SHARPNESS]))
        shift_m = shift_m + share * step[DELAY]
        scale = scale + share * step[SCALE]
        floor_w = floor_w + share * step[FLOOR]
        sharpness = min(sharpness + share * step[SHARPNESS], _SHARPEST)
        sigma_m = math.sqrt(inverse[DELAY, DELAY])
        if not (scale > 0 and delay_m[0] < shift_m < delay_m[-1]):
            return _FAILED
        # The step's length in standard errors.
        length = math.sqrt(max(np.sum(step * gradient), 0.0))
        if length < 0.1:
            break
        rings = with_sharpness(traced, sharpness)
        moved = moved + share * length
    misfit, freedom = reduced_chi_square(residual_w, jacobian, covariance, _matrix_product(inverse, jacobian), inverse)
    return shift_m, sigma_m, misfit, freedom, abs(step[DELAY]) < sigma_m


@merged
def _trace(
    scene: Scene, table: Array, response: Response, layout: Layout, after_edge_m: float
) -> tuple[Spline, Rings, Array]:
    """The a-priori rings, far enough for any shift near the edge, with their spline at zero Doppler."""
    smear = smear_nodes(scene, response.feature_m)
    rings = window_rings(scene, table, response, smear, after_edge_m + response.width_m, layout.refinement)
    central = np.argmin(np.abs(layout.cycles))
    return (
        fit_spline(rings.delay_m, doppler_filter(rings, rings.power_w_per_m, layout.cycles[central : central + 1])),
        rings,
        smear,
    )


@kernel
def _first_guess(
    spline: Spline, response: Response, smear: Array, delay_m: Array, edge_m: float, peak_w: float, search: Search
) -> tuple[float, float, float]:
    """The shift and scale that put the model's edge and peak on the data's, and the delay of that peak."""
    model = np.empty((len(delay_m), 1))
    spacing_m = delay_m[1] - delay_m[0]
    convolve(spline, response, smear, delay_m, edge_m, model)
    edge = find_edge(model.reshape(-1), search)
    early_m = edge_m - delay_m[0] - edge.position * spacing_m
    return edge_m + early_m, peak_w / edge.peak_w, delay_m[edge.peak_bin] + early_m


@merged
def _covariance(
    scene: Scene,
    rings: Rings,
    response: Response,
    layout: Layout,
    shift_m: float,
    mean_w: Array,
    scale: float,
    floor_w: float,
) -> Array:
    """Of the bins, from speckle and thermal noise, for this model and floor. In banded form."""
    bands = np.empty((2, len(mean_w), layout.thermal.shape[1]))
    covariance = np.empty(bands.shape[1:])
    first_signal_bin = speckle_bands(
        scene, rings, response, layout, shift_m, mean_w.reshape(len(layout.delay_m), -1), bands
    )
    peak_w = scale * mean_w.max()
    power_covariance(
        bands,
        first_signal_bin,
        layout,
        peak_w,
        floor=max(floor_w, 1e-3 * peak_w),
        thermal=True,
        speckle=True,
        out=covariance,
        first=FROM_THE_TOP,
    )
    return covariance


@kernel
def _product(matrix: Array, vector: Array) -> Array:
    result = np.zeros(len(matrix))
    for row in range(len(matrix)):
        for index in range(len(vector)):
            result[row] += matrix[row, index] * vector[index]
    return result


@kernel
def _matrix_product(left: Array, right: Array) -> Array:
    result = np.zeros((len(left), right.shape[1]))
    for row in range(len(left)):
        for inner in range(len(right)):
            for column in range(right.shape[1]):
                result[row, column] += left[row, inner] * right[inner, column]
    return result


@kernel
def _scale(values: Array, factor: float) -> None:
    for index in range(len(values)):
        values[index] *= factor
