"""Reads two-line element sets, with or without name lines."""

import re
from functools import partial
from pathlib import Path

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.orbits.orbit import ElementSet, catalogue_number
from seaglint.simulator.orbits.propagation import Sgp4Orbit, require_sgp4

_LINE = re.compile(r"[12]\s+[A-Z]?\d{1,5}[A-Z]?\s.{30,}")
# Fields are found by their shapes and not their columns, so that spaces lost in copying can be put back.
_FIRST = re.compile(
    r"1 +([A-Z]?\d{1,5})[A-Z]? +(?:\d[\d ]{0,4}[A-Z]{0,3} +)?(\d\d)([ \d]{0,2}\d\.\d{8}) +([-+0]?\.\d{8})"
    r" +([-+]?\d{5}(?:[-+ ]\d|-\d\d)) +([-+]?\d{5}(?:[-+ ]\d|-\d\d))( [ \d]{2,7})"
)
_ANGLE = r" +(\d{1,3}\.\d{4})"
_SECOND = re.compile(rf"2 +([A-Z]?\d{{1,5}}){_ANGLE * 2} +(\d{{1,7}}){_ANGLE * 2} +(\d{{1,2}}\.\d{{8}})[ \d]{{1,6}}")


def looks_like_tle(text: str) -> bool:
    return any(_LINE.match(line.strip()) for line in text[:20_000].splitlines())


def read_tle(path: Path, text: str) -> list[ElementSet]:
    lines = [(number, line.strip()) for number, line in enumerate(text.expandtabs(1).splitlines(), 1) if line.strip()]
    sets = []
    title = ""
    index = 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        if not _LINE.match(line):
            title = line.removeprefix("0 ")
            continue
        second = lines[index][1] if index < len(lines) else ""
        if not (line.startswith("1") and second.startswith("2") and _number(second) == _number(line)):
            raise SeaglintError(f"{path}, line {number}: this element line lacks its partner. Copy both lines again.")
        name = title or _number(line)
        sets.append(ElementSet(_number(line), title, partial(_orbit, f"{path}, line {number}", name, line, second)))
        title = ""
        index = index + 1
    return sets


def _orbit(place: str, name: str, *lines: str) -> Sgp4Orbit:
    lines = tuple(line[:69].rstrip() for line in lines)
    first = _FIRST.fullmatch(lines[0])
    second = _SECOND.fullmatch(lines[1])
    if not first or not second or any(line[-1] != str(compute_checksum(line[:-1])) for line in lines):
        raise SeaglintError(
            f"{place}: the elements of satellite {name} are cut short, damaged or fail their checksum. Copy them "
            "again from their source."
        )
    number, year, day, rate, *exponentials, ending = first.groups()
    acceleration, drag = map(_with_short_exponent, exponentials)
    # The type of ephemeris stands alone before the set's number, unless it is blank.
    kind, *rest = ending.split()
    if rest and len(kind) == 1:
        require_sgp4(f"{place}: satellite {name}", ephemeris_type=kind)
    _, inclination, node, eccentricity, perigee, anomaly, motion = second.groups()
    record = Satrec.twoline2rv(
        f"1 {number:0>5}U 00001A   {year}{day.replace(' ', ''):0>12} {rate:>10} {acceleration:>8} {drag:>8} 0    10",
        f"2 {number:0>5} {inclination:>8} {node:>8} {eccentricity:0>7} {perigee:>8} {anomaly:>8} {motion:>11}    10",
    )
    if record.error or not record.no_kozai > 1e-4:
        raise SeaglintError(f"{place}: satellite {name} has no usable orbit. Use other elements.")
    return Sgp4Orbit(name, record)


def _with_short_exponent(field: str) -> str:
    """A value below 1e-9 takes the sign's place for a second digit of its exponent, which SGP4 cannot read."""
    match = re.fullmatch(r"([-+]?)(\d{5})-(\d\d)", field)
    if match is None:
        return field
    exponent = min(int(match[3]), 9)
    return f"{match[1]}{round(int(match[2]) / 10 ** (int(match[3]) - exponent)):05d}-{exponent}"


def _number(line: str) -> str:
    return catalogue_number("".join(line.split()[1:2]).rstrip("UCS"))
