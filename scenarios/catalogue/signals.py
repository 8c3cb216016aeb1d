"""The navigation signals. A new one is a row in `TRANSMITTED`: the schema and the simulator both follow from it."""

from dataclasses import dataclass

L1_HZ = 1575.42e6
L5_HZ = 1176.45e6


@dataclass(frozen=True)
class Code:
    """BPSK(rate), or with a subcarrier BOC(subcarrier, rate), both in multiples of 1.023 MHz."""

    rate: float
    subcarrier: float | None = None
    is_cosine_phased: bool = False
    power_share: float = 1.0


@dataclass(frozen=True)
class Transmission:
    name: str
    system: str
    """The letter of its satellites' ids, as in SP3."""
    carrier_hz: float
    nominal_eirp_dbw: float
    codes: tuple[Code, ...]
    can_be_tracked: bool = True
    """If not, only an interferometric receiver gains from it."""

    @property
    def is_upper_band(self) -> bool:
        """Near L1. A second signal, which measures the ionosphere, must be in the lower band."""
        return self.carrier_hz > (L1_HZ + L5_HZ) / 2


INTERMODULATION = "gps-l1-intermodulation"

_COMPOSITE_BOC = (Code(rate=1, subcarrier=1, power_share=10 / 11), Code(rate=1, subcarrier=6, power_share=1 / 11))
_GALILEO_E1_A = Code(rate=2.5, subcarrier=15, is_cosine_phased=True)

# Nominal EIRP is 27 dBW for C/A. The other GPS L1 codes keep their transmit powers' ratios to it (13.05, 15.27 and
# 14.3 dBW against 14.3); the rest keep the ratio of their specified received power, allowing for range and wavelength.
# Galileo E1 A is assumed as strong as B and C together.
TRANSMITTED = (
    Transmission("gps-l1-ca", "G", L1_HZ, 27.0, (Code(rate=1),)),
    Transmission("gps-l1-p", "G", L1_HZ, 25.75, (Code(rate=10),)),
    Transmission("gps-l1-m", "G", L1_HZ, 27.97, (Code(rate=5, subcarrier=10),)),
    Transmission("gps-l5", "G", L5_HZ, 25.06, (Code(rate=10),)),
    Transmission("galileo-e1", "E", L1_HZ, 29.45, _COMPOSITE_BOC),
    Transmission("galileo-e5a", "E", L5_HZ, 28.91, (Code(rate=10),)),
    Transmission(INTERMODULATION, "G", L1_HZ, 27.0, (Code(rate=10, subcarrier=10),), can_be_tracked=False),
    Transmission("gps-l5-pilot", "G", L5_HZ, 25.06, (Code(rate=10),), can_be_tracked=False),
    Transmission("galileo-e1-a", "E", L1_HZ, 29.45, (_GALILEO_E1_A,), can_be_tracked=False),
)

TRACKED = {signal.name: signal for signal in TRANSMITTED if signal.can_be_tracked}
SECOND_SIGNALS = tuple(name for name, signal in TRACKED.items() if not signal.is_upper_band)


def second_signal_for(name: str) -> str | None:
    """The first of the same system in the lower band. None if there is none, or if `name` is no signal."""
    if name not in TRACKED:
        return None
    return next((second for second in SECOND_SIGNALS if TRACKED[second].system == TRACKED[name].system), None)
