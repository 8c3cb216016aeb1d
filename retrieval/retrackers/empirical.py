"""Retrackers that need no model of the waveform."""

import numpy as np
from scipy import fft

from seaglint.retrieval.retrackers.edge import HALF_POWER, PEAK, STEEPEST, search_of, spline_points_m
from seaglint.retrieval.retrackers.waveforms import Waveforms, correlator_of
from seaglint.simulator.constants import Array

_PADDING = 16


def led(waveforms: Waveforms) -> Array:
    """The steepest point of a cubic spline, within a chip of the leading edge (Clarizia et al. 2016)."""
    return spline_points_m(waveforms.power_w, correlator_of(waveforms), STEEPEST)


def led_zero_padding(waveforms: Waveforms) -> Array:
    """The same, interpolated by padding the spectrum with zeros. The waveform is mirrored, so its ends do not ring."""
    power_w = waveforms.power_w
    correlator = correlator_of(waveforms)
    bins = power_w.shape[1]
    spectrum = fft.rfft(np.concatenate([power_w, power_w[:, ::-1]], axis=1))
    slope = fft.irfft(1j * np.arange(bins + 1) * spectrum, 2 * bins * _PADDING)[:, : (bins - 1) * _PADDING + 1]
    fine_m = correlator.delay_m[0] + np.arange(slope.shape[1]) * correlator.spacing_m / _PADDING
    edge_m = half_power(waveforms)
    near = np.abs(fine_m - edge_m[:, None]) <= search_of(correlator).chip * correlator.spacing_m
    best = np.clip(np.argmax(np.where(near, slope, -np.inf), axis=1), 1, len(fine_m) - 2)
    before, top, after = np.take_along_axis(slope, best[:, None] + [-1, 0, 1], axis=1).T
    vertex = np.clip(0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-300), -1, 1)
    return np.where(np.isfinite(edge_m), fine_m[best] + vertex * correlator.spacing_m / _PADDING, np.nan)


def half_power(waveforms: Waveforms) -> Array:
    """Where the spline last rises through half of its peak above the floor."""
    return spline_points_m(waveforms.power_w, correlator_of(waveforms), HALF_POWER)


def peak(waveforms: Waveforms) -> Array:
    """The spline's highest point."""
    return spline_points_m(waveforms.power_w, correlator_of(waveforms), PEAK)
