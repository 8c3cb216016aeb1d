"""Retracks the direct signal with the code's own correlation, by least squares over delay, power and floor."""

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.noise.covariance import thermal_delay_correlation
from seaglint.simulator.noise.direct_signal import direct_mean_w

_STEPS = 6


def retrack_direct(power_w: Array, correlator: Correlator) -> tuple[Array, Array]:
    """The delay in the window and its uncertainty, NaN where there is no peak."""
    scale_w = np.maximum(power_w.max(axis=1, keepdims=True), 1e-300)
    data = power_w / scale_w
    floor = np.maximum(np.quantile(data, 0.1, axis=1), 1e-9)
    unknowns = np.stack([correlator.delay_m[data.argmax(axis=1)], 1 - floor, floor])
    nudges = np.diag([1e-3 * correlator.response.feature_m, 1e-6, 1e-8])[:, :, None]
    for _ in range(_STEPS):
        unknowns[1:] = np.maximum(unknowns[1:], 1e-9)
        model = direct_mean_w(correlator, *unknowns)
        jacobian = np.stack(
            [(direct_mean_w(correlator, *(unknowns + nudge)) - model) / nudge.sum() for nudge in nudges], axis=1
        )
        weights = np.linalg.pinv(jacobian @ jacobian.transpose(0, 2, 1), hermitian=True) @ jacobian
        unknowns += np.sum(weights * (data - model)[:, None], axis=2).T
    # For a steady signal S in noise N, the covariance is (N²ρ² + 2Nρ√(S S′)) / looks.
    correlation = thermal_delay_correlation(correlator, correlator.delay_m[:, None] - correlator.delay_m)
    floor, plain = np.abs(unknowns[2]), weights[:, 0]
    by_signal = plain * np.sqrt(np.maximum(model - floor[:, None], 0))
    variance = floor**2 * _form(plain, correlation**2) + 2 * floor * _form(by_signal, correlation)
    found = (unknowns[1] > floor) & (unknowns[0] > correlator.delay_m[0]) & (unknowns[0] < correlator.delay_m[-1])
    return np.where(found, unknowns[0], np.nan), np.sqrt(np.abs(variance) / correlator.looks)


def _form(vectors: Array, matrix: Array) -> Array:
    return np.asarray(np.sum((vectors[:, None] @ matrix)[:, 0] * vectors, axis=1))
