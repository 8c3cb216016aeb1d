"""Picks the satellites of the signal's navigation system from a catalogue, and gives each its PRN."""

import itertools
from collections.abc import Sequence

from seaglint.scenarios.errors import SeaglintError, warn
from seaglint.simulator.orbits.catalogue import Catalogue, Entry
from seaglint.simulator.orbits.orbit import Orbit
from seaglint.simulator.orbits.systems import SYSTEM_NAMES

# No system has more. A general catalogue also holds dead satellites and rocket stages in a system's orbits.
_MOST_OF_ONE_SYSTEM = 64
_MOST_OF_ALL_SYSTEMS = 200


def choose_transmitters(catalogue: Catalogue, names: Sequence[str], letter: str) -> dict[int, Orbit]:
    """By PRN: the named satellites, or else all of the system with this letter."""
    named = {entry.names: entry for entry in (_find(catalogue, letter, name) for name in names)}
    if others := _other_systems(list(named.values()), letter):
        warn(
            f"transmitters.satellites names satellites of {others}, which are given the signal of "
            f"{SYSTEM_NAMES[letter]} all the same."
        )
    chosen = list(named.values()) or _whole_system(catalogue, letter)
    return dict(sorted(zip(_prns(chosen), catalogue.orbits(chosen), strict=True)))


def _find(catalogue: Catalogue, letter: str, name: str) -> Entry:
    as_prn = f"{letter}{name:0>2}"
    return catalogue.find(as_prn if any(as_prn in entry.names for entry in catalogue.entries) else name)


def _whole_system(catalogue: Catalogue, letter: str) -> list[Entry]:
    entries = catalogue.entries
    titled = [entry for entry in entries if entry.navigation_id or entry.named_system]
    # Orbits tell only where titles do not: in a titled file, what is not named for a system is something else.
    candidates = titled or (entries if len(entries) <= _MOST_OF_ALL_SYSTEMS else [])
    found = [entry for entry in candidates if entry.system() == letter]
    others = _other_systems(candidates, letter)
    if not titled and not others:
        found = candidates  # One system, or a design of the user's own.
    if found and len(found) <= _MOST_OF_ONE_SYSTEM:
        return found
    if others and not found:
        raise SeaglintError(
            f"{catalogue.label} has no satellite of {SYSTEM_NAMES[letter]}, which receiver.signal needs: it holds "
            f"{others}. Use a file of {SYSTEM_NAMES[letter]}, or a signal of that system."
        )
    raise SeaglintError(
        f"{catalogue.label} does not show which of its {len(entries):,} objects are working {SYSTEM_NAMES[letter]} "
        "satellites. Use a file of that system alone, or list their catalogue numbers in transmitters.satellites."
    )


def _other_systems(entries: Sequence[Entry], letter: str) -> str:
    present = {entry.system() for entry in entries}
    return " and ".join(name for other, name in SYSTEM_NAMES.items() if other != letter and other in present)


def _prns(entries: Sequence[Entry]) -> list[int]:
    """Those in the file. A satellite that has none, or another's, takes the lowest that is free."""
    stated = [int(entry.navigation_id[1:]) if entry.navigation_id else None for entry in entries]
    free = (prn for prn in itertools.count(1) if prn not in stated)
    return [next(free) if prn is None or prn in stated[:index] else prn for index, prn in enumerate(stated)]
