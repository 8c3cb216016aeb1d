"""The correlator's response in delay to a point target, and to white noise."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from seaglint.simulator.constants import LIGHT_MPS, Array
from seaglint.simulator.instrument.signals import Signal

_FEWEST_POINTS = 2**16
_TRANSFORM_CHIPS = 48
_STEPS_PER_FEATURE = 128
# Shares of the response's energy that may lie beyond the reach of the mean power and of the speckle covariance.
_MEAN_TAIL = 1e-5
_SPECKLE_TAIL = 5e-5


@dataclass(frozen=True)
class Passband:
    """A filter with zero phase: its group delay is common to the direct and reflected signals."""

    shape: str = "none"
    bandwidth_hz: float = np.inf
    order: int = 4

    def gain(self, frequency_hz: Array, step_hz: float, passes: int) -> Array:
        """|H| to the power `passes`. A brick wall is averaged over each step, so that its edge need not lie on one."""
        if self.shape == "brick-wall":
            return np.asarray(np.clip((self.bandwidth_hz / 2 - np.abs(frequency_hz)) / step_hz + 0.5, 0, 1))
        return np.asarray((1 + (2 * frequency_hz / self.bandwidth_hz) ** (2 * self.order)) ** (-passes / 2))

    @property
    def product_bandwidth_hz(self) -> float:
        """∫ |H|⁴ df: the width of the product of two noises that have each passed the filter."""
        if self.shape != "butterworth":
            return self.bandwidth_hz
        share = 1 / (2 * self.order)
        return self.bandwidth_hz * (1 - share) * math.pi * share / math.sin(math.pi * share)

    def product_correlation(self, lags_m: Array) -> Array:
        """That product's correlation in delay: the transform of |H|⁴, and 1 at no lag.

        With no filter, the noise is still limited to the bandwidth. A Butterworth's is a sum over its double poles.
        """
        cycles = self.bandwidth_hz * np.abs(lags_m) / LIGHT_MPS
        if self.shape != "butterworth":
            return np.asarray(np.sinc(cycles))
        poles = np.exp(1j * np.pi * (np.arange(self.order) + 0.5) / self.order)
        phases = 1j * np.pi * cycles[..., None] * poles
        residues = poles * (phases + 1 - 2 * self.order) * np.exp(phases)
        return np.asarray(residues.sum(axis=-1).imag / ((1 - 2 * self.order) * poles.sum().imag))


class Response(NamedTuple):
    """Tables against |delay|, in a form that kernels take."""

    step_m: float
    feature_m: float
    """The length of the finest detail in Λ."""
    voltage: Array
    """Λ, not renormalised after the filter."""
    noise: Array
    """Covariance of the thermal noise in two bins, over kT/(coherent time)."""
    integrals: Array
    """Row k: the fourth to first integrals of Λ² from −∞ to −k steps, Λ² there, and its slope outwards."""
    area_m: float
    """∫ Λ² dτ."""
    second_moment_m3: float
    """∫ τ² Λ² dτ."""
    reach_m: float
    """Λ² is taken as zero beyond this in the mean power."""
    speckle_reach_m: float
    width_m: float
    """Where Λ² has fallen to a quarter: half a chip for an ideal triangle."""


@lru_cache(maxsize=32)
def delay_response(signal: Signal, passband: Passband) -> Response:
    """With a clean replica, the signal passes the filter once and the noise covariance goes with |H|².

    An interferometric receiver's replica is the direct signal, which has passed the filter too. It is scaled to unit
    power, as a clean one is.
    """
    feature_m = signal.shortest_step_m
    if passband.shape != "none":
        feature_m = min(LIGHT_MPS / passband.bandwidth_hz, signal.longest_chip_m)
    step_m = feature_m / _STEPS_PER_FEATURE
    points = 2 ** math.ceil(math.log2(max(_TRANSFORM_CHIPS * signal.longest_chip_m / step_m, _FEWEST_POINTS)))
    kept = points // 4
    if passband.shape == "none":
        voltage = noise = signal.autocorrelation(np.arange(kept) * step_m)
    else:
        frequency_hz = fft.rfftfreq(points, step_m / LIGHT_MPS)
        step_hz = frequency_hz[1]
        if passband.shape == "brick-wall":
            frequency_hz = frequency_hz[frequency_hz < passband.bandwidth_hz / 2 + step_hz]
        spectrum = signal.spectrum_per_hz(frequency_hz) * LIGHT_MPS / step_m
        passes = 2 if signal.interferometric else 1
        voltage, noise = (
            fft.irfft(spectrum * passband.gain(frequency_hz, step_hz, times), points)[:kept].copy()
            for times in (passes, 2 * passes)
        )
    if signal.interferometric:
        voltage, noise = voltage / math.sqrt(voltage[0]), noise / voltage[0]

    power = voltage**2
    tail = np.cumsum(power[::-1])[::-1] / (2 * power.sum())
    reach, speckle_reach = (min(int(np.sum(tail > share)) + 1, kept - 1) for share in (_MEAN_TAIL, _SPECKLE_TAIL))
    # From low down the sea is nearly a point, and a cut at any visible level would show as a step.
    reach = max(reach, min(int(np.flatnonzero(power > _MEAN_TAIL * power[0])[-1]) + 1, kept - 1))
    if passband.shape == "none":
        reach = speckle_reach = int(np.flatnonzero(power)[-1]) + 2
    integrals = _repeated_integrals(power[: reach + 1], step_m)
    return Response(
        step_m=step_m,
        feature_m=feature_m,
        voltage=voltage,
        noise=noise,
        integrals=integrals,
        area_m=2 * integrals[0, 3],
        second_moment_m3=4 * integrals[0, 1],
        reach_m=reach * step_m,
        speckle_reach_m=speckle_reach * step_m,
        width_m=float(np.argmax(power < power[0] / 4)) * step_m,
    )


def sample_table(table: Array, step_m: float, delay_m: Array) -> Array:
    """`Response.voltage` or `Response.noise` at any delays."""
    return np.asarray(np.interp(np.abs(delay_m) / step_m, np.arange(len(table)), table, right=0.0))


def _repeated_integrals(power: Array, step_m: float) -> Array:
    """Exact for the broken line through `power`: the convolution takes fourth differences of these."""
    inward = power[::-1].astype(np.longdouble)
    columns = [np.diff(inward, append=inward[-1]) / step_m, inward]
    for _ in range(4):
        gain = np.zeros_like(inward)
        factor = np.longdouble(1)
        for order, column in enumerate(reversed(columns), start=1):
            factor *= np.longdouble(step_m) / order
            gain += factor * column
        columns.append(np.concatenate([[0], np.cumsum(gain[:-1])]))
    table = np.stack(columns[::-1], axis=1)[::-1].astype(float)
    table[:, 5] = np.diff(power, append=0.0) / step_m
    return np.ascontiguousarray(table)
