"""Navigation signals, by the shape of their chips. Codes are taken as random unless a PRN is named."""

import dataclasses
from dataclasses import dataclass
from functools import cache

import numpy as np

from seaglint.simulator.constants import LIGHT_MPS, Array
from seaglint.simulator.instrument.codes import ca_sidelobes

BASE_CHIP_RATE_HZ = 1.023e6
CA_CHIP_M = LIGHT_MPS / BASE_CHIP_RATE_HZ
L1_HZ = 1575.42e6
L5_HZ = 1176.45e6
_SIDELOBE_CHIPS = 6


@dataclass(frozen=True)
class Modulation:
    """A chip made of equal steps."""

    chip_rate_hz: float
    steps: tuple[float, ...] = (1.0,)
    sidelobes: tuple[float, ...] = ()
    """The code's correlation one, two and more chips from its peak."""

    @property
    def chip_m(self) -> float:
        return LIGHT_MPS / self.chip_rate_hz

    def autocorrelation(self, delay_m: Array) -> Array:
        """Without a filter; 1 at zero delay."""
        steps = np.array(self.steps)
        corners = np.append(np.correlate(steps, steps, "full")[len(steps) - 1 :], 0.0) / (steps @ steps)
        corner_m = np.linspace(0, self.chip_m, len(corners))
        levels = (*self.sidelobes[::-1], 1.0, *self.sidelobes)
        return np.asarray(
            sum(
                level * np.interp(np.abs(delay_m - lag * self.chip_m), corner_m, corners)
                for lag, level in enumerate(levels, -len(self.sidelobes))
            )
        )

    def spectrum_per_hz(self, frequency_hz: Array) -> Array:
        """Power spectral density at baseband, with unit total power."""
        steps = np.array(self.steps)
        step_s = 1 / (self.chip_rate_hz * len(steps))
        density = step_s * np.sinc(frequency_hz * step_s) ** 2 / (steps @ steps)
        for terms, spacing_s in (
            (np.correlate(steps, steps, "full")[len(steps) - 1 :], step_s),
            ((1.0, *self.sidelobes), 1 / self.chip_rate_hz),
        ):
            if len(terms) > 1:
                density *= (
                    2 * np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * frequency_hz * spacing_s), terms) - terms[0]
                )
        return np.asarray(density)


def bpsk(rate: float) -> Modulation:
    return Modulation(rate * BASE_CHIP_RATE_HZ)


def boc(subcarrier: float, rate: float, cosine: bool = False) -> Modulation:
    cycle = (1.0, -1.0, -1.0, 1.0) if cosine else (1.0, -1.0)
    return Modulation(rate * BASE_CHIP_RATE_HZ, cycle * round(subcarrier / rate))


@dataclass(frozen=True)
class Signal:
    """Uncorrelated components on one carrier, each with its power relative to that of the named code."""

    name: str
    carrier_hz: float
    nominal_eirp_dbw: float
    components: tuple[tuple[float, Modulation], ...]
    interferometric: bool = False

    @property
    def constellation(self) -> str:
        """The letter of its satellites' ids."""
        return "G" if self.name.startswith("gps") else "E"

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


# Nominal EIRP is 27 dBW for C/A. The other GPS L1 codes keep their transmit powers' ratios to it (13.05, 15.27 and
# 14.3 dBW against 14.3); the rest keep the ratio of their specified received power, allowing for range and wavelength.
SIGNALS = {
    signal.name: signal
    for signal in (
        Signal("gps-l1-ca", L1_HZ, 27.0, ((1.0, bpsk(1)),)),
        Signal("gps-l1-p", L1_HZ, 25.75, ((1.0, bpsk(10)),)),
        Signal("gps-l1-m", L1_HZ, 27.97, ((1.0, boc(10, 5)),)),
        Signal("gps-l5", L5_HZ, 25.06, ((1.0, bpsk(10)),)),
        Signal("galileo-e1", L1_HZ, 29.45, ((10 / 11, boc(1, 1)), (1 / 11, boc(6, 1)))),
        Signal("galileo-e5a", L5_HZ, 28.91, ((1.0, bpsk(10)),)),
    )
}
_INTERMODULATION = Signal("gps-l1-intermodulation", L1_HZ, 27.0, ((1.0, boc(10, 10)),))
# In the same bands, but open to no replica here. Galileo E1 A is assumed as strong as B and C together.
_OTHERS = (
    _INTERMODULATION,
    Signal("gps-l5-pilot", L5_HZ, 25.06, ((1.0, bpsk(10)),)),
    Signal("galileo-e1-a", L1_HZ, 29.45, ((1.0, boc(15, 2.5, cosine=True)),)),
)


@cache
def whole_band(name: str, intermodulation: bool = True) -> Signal:
    """All that an interferometric receiver correlates when it tracks this code."""
    named = SIGNALS[name]
    components = tuple(
        (share * 10 ** ((other.nominal_eirp_dbw - named.nominal_eirp_dbw) / 10), modulation)
        for other in (*SIGNALS.values(), *_OTHERS)
        if (other.constellation, other.carrier_hz) == (named.constellation, named.carrier_hz)
        and (intermodulation or other is not _INTERMODULATION)
        for share, modulation in other.components
    )
    return dataclasses.replace(named, components=components, interferometric=True)


@cache
def ca_of_prn(prn: int) -> Signal:
    modulation = Modulation(BASE_CHIP_RATE_HZ, sidelobes=ca_sidelobes(prn, _SIDELOBE_CHIPS))
    return dataclasses.replace(SIGNALS["gps-l1-ca"], components=((1.0, modulation),))


def build_signal(name: str, processing: str, intermodulation: bool = True) -> Signal:
    return whole_band(name, intermodulation) if processing == "interferometric" else SIGNALS[name]
