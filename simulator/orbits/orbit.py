"""What every source of orbits gives."""

from typing import Protocol

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States


class Orbit(Protocol):
    @property
    def name(self) -> str: ...

    def states(self, time_s: Array) -> States:
        """Earth-fixed states at GPS seconds; NaN where the source has a gap."""
        ...
