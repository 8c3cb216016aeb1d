"""The raw file: one byte an instant, with I and Q of both antennas, and a netCDF file that describes it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument import quantiser

UP = 0
DOWN = 1
BIT_PERIODS = 20
"""Code periods in a navigation bit."""
MARGIN_S = 0.06
"""Recorded before the first integration and after the last."""


@dataclass(frozen=True)
class RawFile:
    path: Path
    rate_hz: float
    bits: int
    sigmas: tuple[float, float]
    """The standard deviation of I, and of Q, that each antenna's quantiser is set for, in √W."""
    size: int

    def read(self, first: int, count: int) -> Array:
        codes = np.fromfile(self.path, np.uint8, count, offset=first) if first >= 0 else np.empty(0)
        if len(codes) < count:
            raise SeaglintError(
                f"{self.path} does not hold samples {first:,} to {first + count:,}. It is cut short: make it again."
            )
        return codes

    def voltages(self, antenna: int) -> Array:
        """The complex voltage in √W that each of the 256 bytes stands for."""
        return _voltages(self.bits, self.sigmas[antenna], antenna)

    def encode(self, up: Array, down: Array) -> Array:
        """From the lowest bits: I and Q of the up antenna, then of the down antenna, in two bits each."""
        codes = np.zeros(up.shape, np.uint8)
        for index, part in enumerate((up.real, up.imag, down.real, down.imag)):
            for threshold in quantiser.thresholds(self.bits) * self.sigmas[index // 2]:
                codes += (part > np.float32(threshold)) * np.uint8(4**index)
        return codes


@lru_cache(maxsize=8)
def _voltages(bits: int, sigma: float, antenna: int) -> Array:
    nibble = np.arange(256) >> 4 * antenna
    levels = quantiser.levels(bits) * sigma
    return np.asarray(levels[nibble % 2**bits] + 1j * levels[(nibble >> 2) % 2**bits])
