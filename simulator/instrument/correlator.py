"""The receiver as the signal sees it: filter, delay-Doppler bins and integration times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seaglint.scenarios.schema import Receiver
from seaglint.simulator.constants import BOLTZMANN_J_PER_K, Array
from seaglint.simulator.instrument.response import Passband, Response, delay_response
from seaglint.simulator.instrument.signals import SIGNALS, Signal

REFERENCE_TEMPERATURE_K = 290.0


@dataclass(frozen=True, eq=False)
class Correlator:
    delay_m: Array
    """Bins relative to the window's origin."""
    doppler_hz: Array
    passband: Passband
    coherent_time_s: float
    looks: int = 1
    signal_name: str = "gps-l1-ca"
    refinement: float = 1.0

    @classmethod
    def of(cls, receiver: Receiver, refinement: float = 1.0) -> Self:
        origin_bin = receiver.delay_bins // 2 if receiver.specular_bin is None else receiver.specular_bin
        columns = receiver.doppler_bins if receiver.output == "ddm" else 1
        return cls(
            delay_m=(np.arange(receiver.delay_bins) - origin_bin) * receiver.delay_spacing_m,
            doppler_hz=(np.arange(columns) - columns // 2) * receiver.doppler_spacing_hz,
            passband=Passband(receiver.filter, receiver.bandwidth_hz, receiver.filter_order),
            coherent_time_s=receiver.coherent_time_s,
            looks=receiver.looks,
            refinement=refinement,
        )

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Correlator) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[object, ...]:
        return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in vars(self).values())

    @property
    def signal(self) -> Signal:
        return SIGNALS[self.signal_name]

    @property
    def response(self) -> Response:
        return delay_response(self.signal, self.passband)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.delay_m), len(self.doppler_hz)

    @property
    def zero_column(self) -> int:
        """The Doppler bin nearest the specular point's."""
        return int(np.argmin(np.abs(self.doppler_hz)))

    @property
    def doppler_cycles(self) -> Array:
        """The Doppler bins in cycles per look."""
        return self.doppler_hz * self.coherent_time_s

    def noise_floor_w(self, system_temperature_k: float) -> float:
        return float(BOLTZMANN_J_PER_K * system_temperature_k / self.coherent_time_s * self.response.noise[0])


def system_temperature_k(receiver: Receiver, antenna_temperature_k: float) -> float:
    """At the antenna's terminals, where powers are given too."""
    noise_factor = 10 ** ((receiver.noise_figure_db + receiver.cable_loss_db) / 10)
    return antenna_temperature_k + REFERENCE_TEMPERATURE_K * (noise_factor - 1)
