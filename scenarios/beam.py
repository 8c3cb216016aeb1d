"""An elliptical Gaussian beam over an even floor, and the law that ties its width to its gain.

An antenna radiates no more than it is fed, so its gain averaged over the sphere, its efficiency, is at most 1.
"""

import dataclasses
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from seaglint.scenarios.sections.instrument import Antenna

WIDTHS = ("along_rad", "across_rad")
NARROWEST_RAD = math.radians(1)
WIDEST_RAD = math.pi

# Share of the radiated power in the main lobe, for a beam known only by its gain. It gives TDS-1's 31° at 13.3 dBi.
_MAIN_LOBE_SHARE = 0.56
_AZIMUTHS = 32
_HALVINGS = 40


@dataclass(frozen=True)
class Beam:
    """G(θ, φ) = peak_gain × (floor + (1 − floor) exp(−(a cos²φ + b sin²φ) x²)), with x = 2 sin(θ/2)."""

    peak_gain: float
    along_rad: float
    """Full width at half power."""
    across_rad: float
    floor: float
    """Linear, relative to the peak."""

    @classmethod
    def of(cls, antenna: Antenna) -> Self:
        """A width that is left out is that of a round beam of this gain."""
        peak_gain = 10 ** (antenna.peak_gain_dbi / 10)
        # A narrow Gaussian beam exp(−a x²) has the directivity 4a.
        sharpness = peak_gain / (4 * _MAIN_LOBE_SHARE)
        round_rad = _width_rad(math.sqrt(math.log(2) / sharpness))
        return cls(
            peak_gain=peak_gain,
            along_rad=antenna.beamwidth_along_rad or round_rad,
            across_rad=antenna.beamwidth_across_rad or round_rad,
            floor=10 ** (antenna.sidelobe_level_db / 10),
        )

    @property
    def is_even(self) -> bool:
        """The same gain in every direction: an idealisation with no beam to scale."""
        return self.floor >= 1

    @property
    def gaussian_mean(self) -> float:
        return _gaussian_mean(self.along_rad, self.across_rad)

    @property
    def main_lobe_power(self) -> float:
        """The main lobe's part of the mean gain."""
        return self.peak_gain * (1 - self.floor) * self.gaussian_mean

    @property
    def mean_gain(self) -> float:
        return self.peak_gain * self.floor + self.main_lobe_power

    def with_gain(self, peak_gain: float) -> Self:
        """The same antenna at another size in wavelengths: its shape and efficiency hold, and its floor in dBi."""
        if self.is_even:
            return dataclasses.replace(self, peak_gain=peak_gain)
        floor = min(self.floor * self.peak_gain / peak_gain, 1.0)
        return dataclasses.replace(self, peak_gain=peak_gain, floor=floor).widened_to(self.main_lobe_power, WIDTHS)

    def widened_to(self, main_lobe_power: float, free_widths: Collection[str]) -> Self:
        """With these widths scaled alike until the main lobe has this power, or until they reach their limits."""

        low, high = 1e-4, 1e4
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            if self._scaled(middle, free_widths).main_lobe_power < main_lobe_power:
                low = middle
            else:
                high = middle
        return self._scaled(low, free_widths)

    def _scaled(self, factor: float, free_widths: Collection[str]) -> Self:
        widths = {name: _width_rad(factor * _half_width(getattr(self, name))) for name in free_widths}
        return dataclasses.replace(self, **widths)


def sharpness_of(width_rad: float) -> float:
    """The a of exp(−a x²) for this full width at half power."""
    return math.log(2) / _half_width(width_rad) ** 2


def _half_width(width_rad: float) -> float:
    """The x at half power."""
    return 2 * math.sin(width_rad / 4)


def _width_rad(half_width: float) -> float:
    return min(4 * math.asin(min(half_width / 2, 1.0)), WIDEST_RAD)


@lru_cache(maxsize=4096)
def _gaussian_mean(along_rad: float, across_rad: float) -> float:
    """Over the sphere. The element of solid angle is x dx dφ, so the integral over x from 0 to 2 is closed.

    With tan φ = √(a/b) tan ψ, what is left is smooth in ψ even for a fan beam.
    """
    along = sharpness_of(along_rad)
    across = sharpness_of(across_rad)
    angles_rad = [(index + 0.5) * math.pi / (2 * _AZIMUTHS) for index in range(_AZIMUTHS)]
    kept = [-math.expm1(-4 / (math.cos(psi) ** 2 / along + math.sin(psi) ** 2 / across)) for psi in angles_rad]
    return sum(kept) / _AZIMUTHS / (4 * math.sqrt(along * across))
