"""Navigation signals, by the shape of their chips. Codes are taken as random, with no correlation sidelobes."""

from dataclasses import dataclass

import numpy as np

from seaglint.simulator.constants import LIGHT_MPS, Array

BASE_CHIP_RATE_HZ = 1.023e6
L1_HZ = 1575.42e6


@dataclass(frozen=True)
class Modulation:
    """A chip made of equal steps."""

    chip_rate_hz: float
    steps: tuple[float, ...] = (1.0,)

    @property
    def chip_m(self) -> float:
        return LIGHT_MPS / self.chip_rate_hz

    def autocorrelation(self, delay_m: Array) -> Array:
        """Without a filter; 1 at zero delay."""
        steps = np.array(self.steps)
        corners = np.append(np.correlate(steps, steps, "full")[len(steps) - 1 :], 0.0) / (steps @ steps)
        return np.asarray(np.interp(np.abs(delay_m), np.linspace(0, self.chip_m, len(corners)), corners))

    def spectrum_per_hz(self, frequency_hz: Array) -> Array:
        """Power spectral density at baseband, with unit total power."""
        steps = np.array(self.steps)
        step_s = 1 / (self.chip_rate_hz * len(steps))
        phasors = np.polynomial.polynomial.polyval(np.exp(2j * np.pi * frequency_hz * step_s), steps)
        return np.asarray(step_s * (np.sinc(frequency_hz * step_s) * np.abs(phasors)) ** 2 / (steps @ steps))


@dataclass(frozen=True)
class Signal:
    """Uncorrelated components on one carrier, each with its share of the power."""

    carrier_hz: float
    components: tuple[tuple[float, Modulation], ...]

    @property
    def wavelength_m(self) -> float:
        return LIGHT_MPS / self.carrier_hz

    @property
    def longest_chip_m(self) -> float:
        return max(modulation.chip_m for _, modulation in self.components)

    @property
    def shortest_step_m(self) -> float:
        return min(modulation.chip_m / len(modulation.steps) for _, modulation in self.components)

    def autocorrelation(self, delay_m: Array) -> Array:
        return np.asarray(sum(share * modulation.autocorrelation(delay_m) for share, modulation in self.components))

    def spectrum_per_hz(self, frequency_hz: Array) -> Array:
        return np.asarray(sum(share * part.spectrum_per_hz(frequency_hz) for share, part in self.components))


SIGNALS = {"gps-l1-ca": Signal(L1_HZ, ((1.0, Modulation(BASE_CHIP_RATE_HZ)),))}
