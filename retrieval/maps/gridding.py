"""Gaussian smoothing of scattered samples onto a latitude-longitude grid, by distance along the ellipsoid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.constants import MEAN_RADIUS_M, Array
from seaglint.simulator.geometry.ellipsoid import region_width_deg, to_ecef_m
from seaglint.simulator.machinery.compiled import in_threads, leaf_kernel
from seaglint.simulator.machinery.elementary import decay

MAX_NODES = 30_000_000
CUT_SIGMAS = 4.0
_FWHM_SIGMAS = math.sqrt(8 * math.log(2))
# A node is empty unless a sample lies within one FWHM of it.
_LEAST_WEIGHT = 1 / 16
_SMALLEST_RADIUS_M = 6.33e6


@dataclass(frozen=True)
class Gridded:
    latitude_deg: Array
    longitude_deg: Array
    """Rising from the region's west side, and so past 180° if it crosses the antimeridian."""
    values: Array
    """(field, latitude, longitude); NaN where there are no data."""
    weight: Array


def grid_axes(region_deg: Sequence[float], step_deg: float) -> tuple[Array, Array]:
    """The centres of the cells that fill the region."""
    rows, columns = (
        max(round(span / step_deg), 1) for span in (region_deg[1] - region_deg[0], region_width_deg(region_deg))
    )
    if rows * columns > MAX_NODES:
        raise SeaglintError(
            f"The map would have {rows * columns:,} nodes, more than {MAX_NODES:,}. Raise map.step or set map.region."
        )
    latitude_deg = np.minimum(region_deg[0] + (np.arange(rows) + 0.5) * step_deg, 90.0)
    return latitude_deg, region_deg[2] + (np.arange(columns) + 0.5) * step_deg


def smooth_to_grid(
    latitude_deg: Array,
    longitude_deg: Array,
    fields: Array,
    region_deg: Sequence[float],
    step_deg: float,
    fwhm_m: float,
) -> Gridded:
    """`fields` is (sample, field). The kernel ends at four standard deviations."""
    rows_deg, columns_deg = grid_axes(region_deg, step_deg)
    order = np.argsort(latitude_deg, kind="stable")
    latitude_rad = np.radians(latitude_deg[order])
    east_rad = np.radians((longitude_deg[order] - columns_deg[0]) % 360)
    samples = np.column_stack([to_ecef_m(latitude_rad, east_rad), east_rad, fields[order], np.ones(len(order))])
    rings_m = to_ecef_m(np.radians(rows_deg), np.zeros(len(rows_deg)))
    around_rad = np.radians(columns_deg - columns_deg[0])
    sigma_m = fwhm_m / _FWHM_SIGMAS
    turns = np.array([np.cos(around_rad), np.sin(around_rad)])
    reach_rad = CUT_SIGMAS * sigma_m / _SMALLEST_RADIUS_M
    first, end = (np.searchsorted(latitude_rad, np.radians(rows_deg) + side * reach_rad) for side in (-1, 1))
    sums = np.zeros((len(rows_deg), fields.shape[1] + 3, len(columns_deg)))

    def work(rows: slice) -> None:
        for row in range(rows.start, rows.stop):
            _add_to_row(
                samples[first[row] : end[row]],
                rings_m[row, 0],
                rings_m[row, 2],
                turns,
                math.radians(step_deg),
                sigma_m,
                sums[row],
            )

    in_threads(work, len(rows_deg), block=8)
    *totals, weight, greatest, _ = sums.transpose(1, 0, 2)
    values = np.divide(totals, weight, out=np.full(np.shape(totals), np.nan), where=greatest >= _LEAST_WEIGHT)
    return Gridded(rows_deg, columns_deg, values, weight)


@leaf_kernel
def _add_to_row(
    samples: Array, radius_m: float, z_m: float, turns: Array, step_rad: float, sigma_m: float, sums: Array
) -> None:
    """`sums` has a row for each field, then the weights' sum, the greatest weight, and scratch space."""
    columns = turns.shape[1]
    scale = 0.5 / sigma_m**2
    for sample in samples:
        x_m = sample[0]
        y_m = sample[1]
        east_rad = sample[3]
        across_m = math.sqrt(x_m * x_m + y_m * y_m)
        fixed_m2 = radius_m**2 + across_m**2 + (z_m - sample[2]) ** 2
        cosine = (fixed_m2 - (CUT_SIGMAS * sigma_m) ** 2) / (2 * radius_m * across_m + 1e-9)
        if cosine >= 1:
            continue
        half_rad = math.acos(max(cosine, -1.0))
        done = 0
        for lap in range(-1, 2):
            low = max(math.ceil((east_rad + 2 * math.pi * lap - half_rad) / step_rad), done)
            high = min(math.floor((east_rad + 2 * math.pi * lap + half_rad) / step_rad) + 1, columns)
            if low >= high:
                continue
            cos = turns[0, low:]
            sin = turns[1, low:]
            weight = sums[-1, low:]
            greatest = sums[-2, low:]
            done = high
            for column in range(high - low):
                chord_m2 = max(fixed_m2 - 2 * radius_m * (x_m * cos[column] + y_m * sin[column]), 0.0)
                bend = chord_m2 / MEAN_RADIUS_M**2
                weight[column] = decay(scale * chord_m2 * (1 + bend * (1 / 12 + bend * (1 / 90 + bend / 560))))
                greatest[column] = max(greatest[column], weight[column])
            for field in range(len(sums) - 2):
                total = sums[field, low:]
                value = sample[4 + field]
                for column in range(high - low):
                    total[column] += value * weight[column]
