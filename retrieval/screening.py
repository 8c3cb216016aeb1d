"""Decides which L1 samples can be retrieved, and bridges their missing bins."""

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.vectors import norm
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.products.product import Columns

MOST_MISSING = 0.25

# Lengths that the vectors of a real sample lie between.
_LENGTHS = {
    "tx_position": (1e7, 5e7),
    "rx_position": (6.35e6, 1.2e7),
    "tx_velocity": (0.0, 2e4),
    "rx_velocity": (0.0, 2e4),
    "antenna_forward": (0.9, 1.1),
    "antenna_boresight": (0.9, 1.1),
    "baseline": (0.0, 1e3),
    "reference_gradient": (0.0, 0.1),
}


def is_usable(l1: Columns, correlator: Correlator) -> Array:
    missing = ~np.isfinite(l1["power"][:, :, correlator.zero_column])
    usable = (missing.mean(axis=1) <= MOST_MISSING) & has_geometry(l1)
    for name in {"white_noise_share", "second_white_noise_share"} & l1.keys():
        usable &= (l1[name] >= 0) & (l1[name] <= 1)
    return np.asarray(usable)


def has_geometry(l1: Columns) -> Array:
    usable = (np.abs(l1["latitude"]) <= 90) & (np.abs(l1["longitude"]) <= 360) & (np.abs(l1["window_origin"]) < 1e8)
    with np.errstate(over="ignore", invalid="ignore"):
        for name, (shortest, longest) in _LENGTHS.items():
            if name in l1:
                length = norm(l1[name])
                usable &= (length >= shortest) & (length <= longest)
    return np.asarray(usable)


def bridge_gaps(power_w: Array) -> Array:
    """As float64, with missing bins drawn straight between their neighbours in delay."""
    power_w = power_w.astype(float)
    present = np.isfinite(power_w)
    if present.all():
        return power_w
    rows = np.flatnonzero(~present.all(axis=(1, 2)))
    values, present, bins = np.where(present, power_w, 0.0)[rows], present[rows], power_w.shape[1]
    index = np.arange(bins)[:, None]
    before = np.maximum.accumulate(np.where(present, index, -1), axis=1)
    after = np.minimum.accumulate(np.where(present, index, bins)[:, ::-1], axis=1)[:, ::-1]
    before, after = (
        np.where(before < 0, after, before).clip(0, bins - 1),
        np.where(after == bins, before, after).clip(0, bins - 1),
    )
    low_w, high_w = np.take_along_axis(values, before, 1), np.take_along_axis(values, after, 1)
    power_w[rows] = low_w + (high_w - low_w) * (index - before) / np.maximum(after - before, 1)
    return power_w
