"""The satellites in a user's orbit files, whatever their format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from seaglint.scenarios.errors import SeaglintError, warn
from seaglint.scenarios.text import read_text
from seaglint.simulator.orbits import omm, sp3, tle, yuma
from seaglint.simulator.orbits.orbit import ElementSet, Orbit
from seaglint.simulator.timescale import DAY_S

STALE_ELEMENTS_DAYS = 14.0

_PRN_IN_NAME = re.compile(r"PRN\s*([A-Z]?)\s*(\d+)")
_GALILEO_NAMES = ("GSAT0", "GALILEO")


@dataclass(frozen=True)
class Entry:
    names: tuple[str, ...]
    """Every way to name the satellite, in capitals; the first is the one shown."""
    navigation_id: str | None
    """Such as "G05"."""
    source: Orbit | tuple[ElementSet, ...]


@dataclass(frozen=True)
class Catalogue:
    label: str
    entries: list[Entry]
    first_s: float
    last_s: float
    covered_s: tuple[float, float] | None = None
    """The span of precise orbits. Element sets have no end."""

    def find(self, name: str) -> Entry:
        wanted = name.strip().upper()
        wanted = wanted.lstrip("0") if wanted.isdigit() else wanted
        found = [entry for entry in self.entries if wanted in entry.names]
        if len(found) > 1:
            numbers = ", ".join(entry.names[0] for entry in found[:6])
            raise SeaglintError(f'{self.label} has several satellites called "{name}". Name one by number: {numbers}.')
        if not found:
            raise SeaglintError(f'{self.label} has no satellite "{name}". Choose from {self.examples()}.')
        return found[0]

    def examples(self) -> str:
        shown = ", ".join(entry.names[0] for entry in self.entries[:8])
        return shown if len(self.entries) <= 8 else f"{shown} and {len(self.entries) - 8:,} more"

    def orbits(self, entries: Sequence[Entry]) -> list[Orbit]:
        """Of several element sets, the one nearest the run is used. Warns once if any is far from it."""
        orbits: list[Orbit] = []
        oldest_days, oldest = 0.0, ""
        for entry in entries:
            if not isinstance(entry.source, tuple):
                orbits.append(entry.source)
                continue
            nearest = min((elements.orbit() for elements in entry.source), key=lambda at: self._age_days(at.epoch_s))
            oldest_days, oldest = max((oldest_days, oldest), (self._age_days(nearest.epoch_s), nearest.name))
            orbits.append(nearest)
        if oldest_days > STALE_ELEMENTS_DAYS:
            warn(
                f"{self.label}: the run lies up to {oldest_days:.0f} days from the epoch of satellite {oldest}. The "
                "orbit is realistic, but not where the satellite was. Use nearer elements to match real passes."
            )
        return orbits

    def _age_days(self, epoch_s: float) -> float:
        return max(abs(self.first_s - epoch_s), abs(self.last_s - epoch_s)) / DAY_S


def read_catalogue(paths: Sequence[Path], first_s: float, last_s: float, may_end_early: bool = False) -> Catalogue:
    """Several files are one span."""
    precise: list[sp3.Sp3File] = []
    element_sets: list[ElementSet] = []
    for path in paths:
        text = read_text(path)
        if sp3.looks_like_sp3(text):
            precise.append(sp3.read_sp3(path, text))
        elif tle.looks_like_tle(text):
            element_sets += tle.read_tle(path, text)
        elif omm.looks_like_omm(text):
            element_sets += omm.read_omm(path, text)
        elif yuma.looks_like_yuma(text):
            element_sets += yuma.read_yuma(path, text, first_s)
        else:
            raise SeaglintError(f"{path} holds no orbit that Seaglint knows. Give a TLE, OMM, YUMA or SP3 file.")
    label = ", ".join(path.name for path in paths)
    if precise and element_sets:
        raise SeaglintError(f"{label} mix precise orbits with element sets. Give files of one kind.")
    if not precise:
        return Catalogue(label, _group(element_sets), first_s, last_s)
    sp3.require_coverage(precise, first_s, first_s if may_end_early else last_s)
    entries = [Entry((name,), name, orbit) for name, orbit in sp3.join_sp3(precise).items()]
    return Catalogue(label, entries, first_s, last_s, sp3.covered_span_s(precise, first_s))


def _group(element_sets: list[ElementSet]) -> list[Entry]:
    by_number: dict[str, list[ElementSet]] = {}
    for elements in element_sets:
        by_number.setdefault(elements.number, []).append(elements)
    entries = []
    for number, sets in by_number.items():
        title = sets[-1].title.upper()
        match = _PRN_IN_NAME.search(title)
        letter = "E" if title.startswith(_GALILEO_NAMES) else "G"
        navigation_id = f"{match[1] or letter}{int(match[2]):02d}" if match and int(match[2]) < 100 else None
        names = number, title, title.partition("(")[0].strip(), navigation_id
        entries.append(Entry(tuple(name for name in names if name), navigation_id, tuple(sets)))
    return entries
