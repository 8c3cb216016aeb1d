"""The receiver as one signal sees it: filter, delay-Doppler bins and integration times."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from seaglint.scenarios.schema import Scenario
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.response import Passband, Response, delay_response
from seaglint.simulator.instrument.signals import SIGNALS, Signal, build_signal, ca_of_prn


@dataclass(frozen=True, eq=False)
class Correlator:
    delay_m: Array
    """Bins relative to the window's origin."""
    doppler_hz: Array
    passband: Passband
    coherent_time_s: float
    looks: int = 1
    signal: Signal = SIGNALS["gps-l1-ca"]
    refinement: float = 1.0
    averages_magnitude: bool = False
    code_sidelobes: bool = False

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Correlator) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[object, ...]:
        return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in vars(self).values())

    @property
    def response(self) -> Response:
        return delay_response(self.signal, self.passband)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.delay_m), len(self.doppler_hz)

    @property
    def spacing_m(self) -> float:
        return float(self.delay_m[1] - self.delay_m[0])

    @property
    def zero_column(self) -> int:
        """The Doppler bin nearest the specular point's."""
        return int(np.argmin(np.abs(self.doppler_hz)))

    @property
    def doppler_cycles(self) -> Array:
        """The Doppler bins in cycles per look."""
        return self.doppler_hz * self.coherent_time_s

    def central_columns(self, count: int) -> slice:
        return slice(max(self.zero_column - count // 2, 0), self.zero_column + (count + 1) // 2)

    def narrowed(self, count: int) -> Self:
        """With only the `count` Doppler bins around zero."""
        return dataclasses.replace(self, doppler_hz=self.doppler_hz[self.central_columns(count)].copy())

    def for_each_code(self, prn: Array, work: Callable[[slice | Array, Self], Sequence[Array]]) -> list[Array]:
        """Call `work` on each group of samples that shares a correlation function, and merge its results."""
        if not self.code_sidelobes:
            return list(work(slice(None), self))
        groups = [np.flatnonzero(prn == number) for number in np.unique(prn)]
        results = [
            work(rows, dataclasses.replace(self, signal=ca_of_prn(int(prn[rows[0]])), code_sidelobes=False))
            for rows in groups
        ]
        order = np.argsort(np.concatenate(groups))
        return [np.concatenate(parts)[order] for parts in zip(*results, strict=True)]


def correlators_of(scenario: Scenario) -> list[Correlator]:
    """One for each frequency."""
    receiver = scenario.receiver
    origin_bin = receiver.delay_bins // 2 if receiver.specular_bin is None else receiver.specular_bin
    columns = receiver.doppler_bins if receiver.output == "ddm" else 1
    bands = [(receiver.signal, receiver.bandwidth_hz)]
    if receiver.second_signal:
        bands.append((receiver.second_signal, receiver.second_bandwidth_hz or receiver.bandwidth_hz))
    return [
        Correlator(
            delay_m=(np.arange(receiver.delay_bins) - origin_bin) * receiver.delay_spacing_m,
            doppler_hz=(np.arange(columns) - columns // 2) * receiver.doppler_spacing_hz,
            passband=Passband(receiver.filter, bandwidth_hz, receiver.filter_order),
            coherent_time_s=receiver.coherent_time_s,
            looks=receiver.looks,
            signal=build_signal(name, receiver.processing, scenario.transmitters.intermodulation),
            refinement=scenario.numerics.refinement,
            averages_magnitude=receiver.averaging == "magnitude",
            code_sidelobes=receiver.code_sidelobes and name == receiver.signal,
        )
        for name, bandwidth_hz in bands
    ]
