"""What every source of orbits gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States


class Orbit(Protocol):
    @property
    def name(self) -> str: ...

    def states(self, time_s: Array) -> States:
        """Earth-fixed states at GPS seconds; NaN where the source has a gap."""
        ...


class DatedOrbit(Orbit, Protocol):
    @property
    def epoch_s(self) -> float: ...


@dataclass(frozen=True)
class ElementSet:
    number: str
    title: str
    orbit: Callable[[], DatedOrbit]
    """Parses the elements only when they are used, so that one bad entry does not spoil a catalogue."""
