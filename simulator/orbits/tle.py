"""Reads two-line element sets, with or without name lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.orbits.propagation import Sgp4Orbit

_LINE = re.compile(r"[12] +[A-Z]?\d{1,5}[A-Z]? .{45,}")
_LINE_LENGTH = 69


@dataclass(frozen=True)
class ElementSet:
    """Parsed only when it is used, so that one bad entry does not spoil a catalogue."""

    number: str
    title: str
    place: str
    lines: tuple[str, str]

    def orbit(self) -> Sgp4Orbit:
        for line in self.lines:
            if len(line) < _LINE_LENGTH or line[_LINE_LENGTH - 1] != str(compute_checksum(line)):
                raise SeaglintError(
                    f"{self.place}: the elements of satellite {self.number} are cut short or fail their checksum. "
                    "Copy them again from their source, keeping every space."
                )
        record = Satrec.twoline2rv(*self.lines)
        if record.error or not record.no_kozai > 1e-4:
            raise SeaglintError(f"{self.place}: satellite {self.number} has no usable orbit. Use other elements.")
        return Sgp4Orbit(self.title or self.number, record)


def looks_like_tle(text: str) -> bool:
    return any(_LINE.match(line.strip()) for line in text[:20_000].splitlines())


def read_tle(path: Path, text: str) -> list[ElementSet]:
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    sets, title, index = [], "", 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        if not _LINE.match(line):
            title = line.removeprefix("0 ")
            continue
        second = lines[index][1] if index < len(lines) else ""
        if not (line.startswith("1") and second.startswith("2") and _number(second) == _number(line)):
            raise SeaglintError(f"{path}, line {number}: this element line lacks its partner. Copy both lines again.")
        sets.append(ElementSet(_number(line), title, f"{path}, line {number}", (line, second)))
        title, index = "", index + 1
    return sets


def _number(line: str) -> str:
    return "".join(line.split()[1:2]).rstrip("UCS").lstrip("0")
