"""The receivers and transmitters that a scenario asks for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.schema import Platform, Transmitters
from seaglint.simulator import timescale
from seaglint.simulator.constants import EQUATORIAL_RADIUS_M, Array
from seaglint.simulator.geometry.vectors import norm
from seaglint.simulator.orbits import propagation
from seaglint.simulator.orbits.catalogue import Catalogue, Entry, read_catalogue
from seaglint.simulator.orbits.constellations import GPS
from seaglint.simulator.orbits.orbit import Orbit

# Above this, a file with no PRNs is a general catalogue and not a constellation.
_MAX_UNNAMED_TRANSMITTERS = 64
_HIGHEST_RECEIVER_M = 5000e3


@dataclass(frozen=True)
class Fleet:
    receivers: list[Orbit]
    transmitters: list[Orbit]
    prns: Array


def assemble_fleet(platform: Platform, transmitters: Transmitters, first_s: float, last_s: float) -> Fleet:
    receivers = _receivers(platform, first_s, last_s)
    by_prn = _transmitters(transmitters, first_s, last_s)
    for orbit in receivers:
        if _altitude_m(orbit, first_s) > _HIGHEST_RECEIVER_M:
            raise SeaglintError(f"platform: satellite {orbit.name} is not in a low orbit. Choose another.")
    for orbit in by_prn.values():
        if _altitude_m(orbit, first_s) < _HIGHEST_RECEIVER_M:
            raise SeaglintError(f"transmitters: {orbit.name} is in a low orbit. Use navigation satellites only.")
    return Fleet(receivers, list(by_prn.values()), np.array(list(by_prn)))


def _altitude_m(orbit: Orbit, time_s: float) -> float:
    return float(norm(orbit.states(np.array([time_s])).position_m)[0]) - EQUATORIAL_RADIUS_M


def _receivers(platform: Platform, first_s: float, last_s: float) -> list[Orbit]:
    if platform.altitude_m is None:
        catalogue = read_catalogue(platform.files, first_s, last_s)
        if not platform.satellites and len(catalogue.entries) > 1:
            raise SeaglintError(
                f"{catalogue.label} holds several satellites. Set platform.satellite to one of {catalogue.examples()}."
            )
        return catalogue.orbits([catalogue.find(name) for name in platform.satellites] or catalogue.entries)
    epoch_s = first_s if platform.epoch is None else float(timescale.gps_from_utc(platform.epoch))
    axis_m = EQUATORIAL_RADIUS_M + platform.altitude_m
    inclination_rad = platform.inclination_rad
    if inclination_rad is None:
        inclination_rad = propagation.sun_synchronous_inclination_rad(axis_m, platform.eccentricity)
    raan_rad = platform.raan_rad
    if platform.ltan_h is not None:
        raan_rad = propagation.raan_of_local_time_rad(platform.ltan_h, epoch_s)
    elements = inclination_rad, raan_rad, platform.mean_anomaly_rad, platform.eccentricity, platform.perigee_rad
    return [propagation.from_elements("the platform", epoch_s, axis_m, *elements)]


def _transmitters(transmitters: Transmitters, first_s: float, last_s: float) -> dict[int, Orbit]:
    if transmitters.files:
        catalogue = read_catalogue(transmitters.files, first_s, last_s)
    else:
        entries = [Entry((name,), name, orbit) for name, orbit in GPS.orbits(first_s).items()]
        catalogue = Catalogue("The nominal constellation", entries, first_s, last_s)
    chosen = [_find_transmitter(catalogue, name) for name in transmitters.satellites] or _all_gps(catalogue)
    return dict(sorted(zip(_prns(chosen), catalogue.orbits(chosen), strict=True)))


def _find_transmitter(catalogue: Catalogue, name: str) -> Entry:
    as_prn = f"G{name:0>2}"
    return catalogue.find(as_prn if any(as_prn in entry.names for entry in catalogue.entries) else name)


def _all_gps(catalogue: Catalogue) -> list[Entry]:
    named = [entry for entry in catalogue.entries if entry.navigation_id]
    if not named and len(catalogue.entries) <= _MAX_UNNAMED_TRANSMITTERS:
        return catalogue.entries
    gps = [entry for entry in named if str(entry.navigation_id).startswith("G")]
    if not gps:
        raise SeaglintError(
            f"{catalogue.label} marks none of its satellites as GPS. Use a file of GPS orbits, or list catalogue "
            "numbers in transmitters.satellites."
        )
    return gps


def _prns(entries: Sequence[Entry]) -> list[int]:
    """The PRNs in the file, or else the order of the satellites."""
    prns = [int(entry.navigation_id[1:]) for entry in entries if entry.navigation_id]
    return prns if len(set(prns)) == len(entries) else list(range(1, len(entries) + 1))
