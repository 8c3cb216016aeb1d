"""The software receiver of Ruffini et al. (2003).

A master channel acquires and tracks each direct signal. Its slave correlates the reflection blindly, at the master's
delay and frequency plus the predicted lapse and its rate.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from scipy import fft

from seaglint.scenarios.catalogue.signals import L1_HZ
from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.constants import LIGHT_MPS, Array
from seaglint.simulator.instrument.codes import CODE_CHIPS, ca_code
from seaglint.simulator.instrument.correlator import Correlator
from seaglint.simulator.instrument.signals import BASE_CHIP_RATE_HZ
from seaglint.simulator.machinery.compiled import leaf_kernel, thread_count
from seaglint.simulator.noise.looks import average_w
from seaglint.simulator.products.product import Columns
from seaglint.simulator.raw.rawfile import BIT_PERIODS, DOWN, UP, RawFile

_SEARCH_HZ = np.arange(-7000.0, 7001.0, 250.0)
_SEARCH_PERIODS = 8
_FOUND_RATIO = 5.0
_PULL_IN_PERIODS = 400
_DELAY_LOOP_S = 0.5
_FREQUENCY_LOOP_S = 0.1
# The carrier turns by under 0.05 rad in this time, so one phase serves it all.
_CARRIER_HOLD_S = 1e-6


def receive(raw: RawFile, correlator: Correlator, epochs: list[Columns], centres_s: Array) -> Iterator[Columns]:
    """For each sample time, its L1 rows with their waveforms. `centres_s` count from the file's start."""
    channels: dict[int, _Channel] = {}
    with ThreadPoolExecutor(thread_count()) as pool:
        for rows, centre_s in zip(epochs, centres_s, strict=True):

            def integrate(row: int, rows: Columns = rows, centre_s: float = centre_s) -> tuple[Array, Array]:
                prn = int(rows["prn"][row])
                channels[prn] = channels.get(prn) or _Channel(raw, correlator, prn)
                return channels[prn].integrate(centre_s, rows["window_origin"][row], rows["window_rate"][row])

            direct_w, reflected_w = map(np.array, zip(*pool.map(integrate, range(len(rows["prn"]))), strict=True))
            yield rows | {
                "direct_power": direct_w.astype(np.float32),
                "power": reflected_w[:, :, None].astype(np.float32),
            }


class _Channel:
    """`start` is the next look's first chip, in samples from the file's start."""

    def __init__(self, raw: RawFile, correlator: Correlator, prn: int) -> None:
        self.raw = raw
        self.correlator = correlator
        self.prn = prn
        self.lags = np.round(correlator.delay_m * raw.rate_hz / LIGHT_MPS).astype(np.int64)
        half_chip = max(round(raw.rate_hz / BASE_CHIP_RATE_HZ / 2), 1)
        self.early_late = np.array([-half_chip, 0, half_chip])
        self.start, self.doppler_hz = self._acquire()
        self._pull_in()

    def integrate(self, centre_s: float, lapse_m: float, lapse_mps: float) -> tuple[Array, Array]:
        """The mean direct and reflected waveforms of the looks that are centred within this sample's integration."""
        rate_hz = self.raw.rate_hz
        look_s = self.correlator.coherent_time_s
        chips = round(look_s * BASE_CHIP_RATE_HZ)
        half_s = self.correlator.looks * look_s / 2
        direct = []
        reflected = []
        while (offset_s := self.start / rate_hz + look_s / 2 - centre_s) < half_s:
            sums = self._wipe(UP, self.start, self.doppler_hz, chips)
            if offset_s >= -half_s:
                direct.append(self._correlate(sums, self.doppler_hz, 0, chips, self.lags))
                late = self.start + (lapse_m + lapse_mps * offset_s) * rate_hz / LIGHT_MPS
                doppler_hz = self.doppler_hz - lapse_mps * L1_HZ / LIGHT_MPS
                reflected.append(
                    self._correlate(self._wipe(DOWN, late, doppler_hz, chips), doppler_hz, 0, chips, self.lags)
                )
            self._track(sums, chips)
        if not direct:
            return np.full(len(self.lags), np.nan), np.full(len(self.lags), np.nan)
        magnitude = self.correlator.averages_magnitude
        return average_w(np.array(direct), magnitude), average_w(np.array(reflected), magnitude)

    def _track(self, sums: tuple[Array, float], chips: int) -> None:
        """A delay loop aided by the carrier, and a frequency loop on the two halves of the look."""
        first, second = (
            self._correlate(sums, self.doppler_hz, *span, self.early_late)
            for span in ((0, chips // 2), (chips // 2, chips))
        )
        look_s = chips / BASE_CHIP_RATE_HZ
        self.start += (
            chips * self._chip_samples(self.doppler_hz)
            + self._lateness(np.abs(first + second)) * look_s / _DELAY_LOOP_S
        )
        self.doppler_hz += float(np.angle(second[1] * first[1].conjugate())) / (math.pi * _FREQUENCY_LOOP_S)

    def _lateness(self, magnitudes: Array) -> float:
        early, _, late = magnitudes
        return float((late - early) / (late + early + 1e-300) * (self._chip_samples(0.0) - self.early_late[2]))

    def _acquire(self) -> tuple[float, float]:
        """The strongest code phase and Doppler, by circular correlation of single code periods."""
        rate_hz = self.raw.rate_hz
        period = round(self.raw.rate_hz / 1e3)
        voltage = self.raw.voltages(UP)[self.raw.read(0, _SEARCH_PERIODS * period)].reshape(_SEARCH_PERIODS, period)
        replica = fft.fft(ca_code(self.prn)[np.arange(period) * CODE_CHIPS // period].astype(np.float32)).conj()
        voltage = (voltage / np.abs(voltage).max()).astype(np.complex64)
        best = (0.0, 0, 0.0)
        for fraction_hz in np.unique(_SEARCH_HZ % 1e3):
            # A whole kilohertz is a shift by one line of the spectrum.
            spectrum = fft.fft(
                voltage * np.exp(-2j * np.pi * fraction_hz * np.arange(period) / rate_hz).astype(np.complex64)
            )
            for doppler_hz in _SEARCH_HZ[fraction_hz == _SEARCH_HZ % 1e3]:
                power = np.sum(
                    np.abs(fft.ifft(np.roll(spectrum, -int(doppler_hz // 1e3), axis=1) * replica)) ** 2, axis=0
                )
                best = max(best, (float(power.max() / power.mean()), int(power.argmax()), float(doppler_hz)))
        if not best[0] > _FOUND_RATIO:
            raise SeaglintError(
                f"{self.raw.path} has no direct signal of PRN {self.prn} at its start. Check the file, or raise "
                "antenna.up_gain."
            )
        return float(best[1] + period), best[2]

    def _pull_in(self) -> None:
        """Refine the frequency and the delay, and move to an edge of the navigation bits."""
        periods = min(_PULL_IN_PERIODS, int(self.raw.size * 1e3 / self.raw.rate_hz) - 5) // BIT_PERIODS * BIT_PERIODS
        for _ in range(2):
            starts = self.start + np.arange(periods) * CODE_CHIPS * self._chip_samples(self.doppler_hz)
            looks = np.array(
                [
                    self._correlate(
                        self._wipe(UP, at, self.doppler_hz, CODE_CHIPS), self.doppler_hz, 0, CODE_CHIPS, self.early_late
                    )
                    for at in starts
                ]
            )
            # Squaring takes the bits off and doubles the frequency.
            miss_hz = fft.fftfreq(16 * periods, 1e-3)[np.argmax(np.abs(fft.fft(looks[:, 1] ** 2, 16 * periods)))] / 2
            self.start, self.doppler_hz = (
                self.start + self._lateness(np.abs(looks).sum(axis=0)),
                self.doppler_hz + miss_hz,
            )
        prompts = looks[:, 1] * np.exp(-2j * np.pi * miss_hz * 1e-3 * np.arange(periods))
        by_bit = [
            np.abs(prompts[edge : edge - BIT_PERIODS].reshape(-1, BIT_PERIODS).sum(axis=1)).sum()
            for edge in range(BIT_PERIODS)
        ]
        self.start += int(np.argmax(by_bit)) * CODE_CHIPS * self._chip_samples(self.doppler_hz)

    def _chip_samples(self, doppler_hz: float) -> float:
        return self.raw.rate_hz / (BASE_CHIP_RATE_HZ * (1 + doppler_hz / L1_HZ))

    def _wipe(self, antenna: int, start: float, doppler_hz: float, chips: int) -> tuple[Array, float]:
        """Running sums of the voltage with its carrier taken off, and where `start` lies among them."""
        first = math.floor(start) + min(self.lags[0], self.early_late[0]) - 1
        count = (
            math.ceil(start + chips * self._chip_samples(doppler_hz))
            + max(self.lags[-1], self.early_late[2])
            + 2
            - first
        )
        sums = np.empty(count + 1, complex)
        turns = -doppler_hz / self.raw.rate_hz
        rate_hz = self.raw.rate_hz
        _running_sums(
            self.raw.read(first, count),
            self.raw.voltages(antenna),
            turns * first,
            turns,
            max(int(_CARRIER_HOLD_S * rate_hz), 1),
            sums,
        )
        return sums, start - first

    def _correlate(
        self, sums: tuple[Array, float], doppler_hz: float, first_chip: int, end_chip: int, lags: Array
    ) -> Array:
        """The replica is constant between its edges, so a correlation needs only the running sums at those."""
        edges, jumps = _code_edges(self.prn, first_chip, end_chip)
        out = np.zeros(len(lags), complex)
        chip_samples = self._chip_samples(doppler_hz)
        at = np.ceil(sums[1] + edges * chip_samples).astype(np.int64) + lags[0]
        _sum_at_edges(sums[0].view(float), at, jumps, int(lags[1] - lags[0]), out.view(float))
        return out / ((end_chip - first_chip) * chip_samples)


@cache
def _code_edges(prn: int, first_chip: int, end_chip: int) -> tuple[Array, Array]:
    falls = -np.diff(ca_code(prn)[np.arange(first_chip, end_chip) % CODE_CHIPS], prepend=0, append=0)
    return first_chip + np.flatnonzero(falls), falls[falls != 0]


@leaf_kernel
def _running_sums(
    codes: Array, voltages: Array, first_turns: float, turns_a_sample: float, hold: int, sums: Array
) -> None:
    """sums[n] = Σ over k < n of voltage[k] exp(2πi turns[k]), with the carrier held for `hold` samples at a time."""
    angle = 2 * math.pi * (first_turns % 1 + turns_a_sample * (hold - 1) / 2)
    step = 2 * math.pi * turns_a_sample * hold
    carrier = complex(math.cos(angle), math.sin(angle))
    turn = complex(math.cos(step), math.sin(step))
    total = 0j
    sums[0] = total
    for first in range(0, len(codes), hold):
        held = codes[first : first + hold]
        target = sums[first + 1 :]
        for index in range(len(held)):
            total += voltages[held[index]] * carrier
            target[index] = total
        carrier *= turn


@leaf_kernel
def _sum_at_edges(sums: Array, at: Array, jumps: Array, lag_step: int, out: Array) -> None:
    """On real and imaginary parts side by side."""
    for edge in range(len(at)):
        jump = jumps[edge]
        values = sums[2 * at[edge] :]
        if lag_step == 1:
            for index in range(len(out)):
                out[index] += jump * values[index]
        else:
            for lag in range(len(out) // 2):
                out[2 * lag] += jump * values[2 * lag * lag_step]
                out[2 * lag + 1] += jump * values[2 * lag * lag_step + 1]
