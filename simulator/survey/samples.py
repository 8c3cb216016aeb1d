"""The reflections that a run records: a compact list of all of them, and the states of a few at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.machinery import draws
from seaglint.simulator.machinery.batches import Batch
from seaglint.simulator.orbits.fleet import Fleet
from seaglint.simulator.orbits.orbit import Orbit


@dataclass(frozen=True)
class Sightings(Batch):
    time_s: Array
    """GPS seconds at the middle of the integration."""
    spacecraft: Array
    prn: Array
    antenna: Array
    track: Array
    """A track follows one transmitter with one antenna, without a break."""
    track_start_s: Array
    latitude_deg: Array
    longitude_deg: Array
    gain_dbi: Array


@dataclass(frozen=True)
class Samples(Batch):
    seen: Sightings
    tx: States
    rx: States
    realisation: Array
    """Samples of different realisations share no draw. A plain run is realisation 0."""
    flown_eirp_w: Array | None = None
    """Set in a replay, which also takes `seen.gain_dbi` as given. NaN is nominal."""

    def sample_keys(self, seed: int, source: str) -> Array:
        return draws.draw_keys(
            seed, source, self.realisation, self.seen.spacecraft, self.seen.prn, _ticks(self.seen.time_s)
        )

    def track_normals(self, seed: int, source: str) -> Array:
        identity = self.realisation, self.seen.spacecraft, self.seen.prn, _ticks(self.seen.track_start_s)
        return draws.normals(draws.draw_keys(seed, source, *identity), 1)[:, 0]

    def series(self, seed: int, source: str, owner: Array, correlation_time_s: float, count: int) -> Array:
        keys = draws.draw_keys(seed, source, self.realisation, owner)
        return draws.smooth_series(keys, self.seen.time_s, correlation_time_s, count)


@dataclass(frozen=True)
class Plan:
    seen: Sightings
    locate: Callable[[Sightings, slice | Array], Samples]
    """Takes some sightings, perhaps moved in time, and their rows."""

    def __len__(self) -> int:
        return len(self.seen)

    def samples(self, rows: slice | Array) -> Samples:
        return self.locate(self.seen[rows], rows)

    def select(self, wanted: Array) -> "Plan":
        kept = np.flatnonzero(wanted)
        return Plan(self.seen[kept], lambda seen, rows: self.locate(seen, kept[rows]))


def plan_of_fleet(fleet: Fleet, seen: Sightings) -> Plan:
    return Plan(seen, partial(_locate, fleet))


def _locate(fleet: Fleet, seen: Sightings, _rows: slice | Array) -> Samples:
    tx = _states(fleet.transmitters, seen.prn, seen.time_s)
    return Samples(seen, tx, _states(fleet.receivers, seen.spacecraft, seen.time_s), np.zeros(len(seen), np.int64))


def _states(orbits: Mapping[int, Orbit] | Sequence[Orbit], owner: Array, time_s: Array) -> States:
    states = States(np.empty((len(owner), 3)), np.empty((len(owner), 3)))
    for index in np.unique(owner):
        rows = owner == index
        found = orbits[int(index)].states(time_s[rows])
        states.position_m[rows], states.velocity_mps[rows] = found.position_m, found.velocity_mps
    return states


def _ticks(time_s: Array) -> Array:
    return np.round(time_s * 1e5).astype(np.int64)
