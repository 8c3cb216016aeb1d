"""Plans a run: from orbits, or as a replay of an L1 product's times, geometry, gain and EIRP."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from seaglint.retrieval.chain.screening import has_geometry
from seaglint.retrieval.products.assumed import FOR_A_REPLAY, warn_of_assumptions
from seaglint.retrieval.products.opening import open_l1
from seaglint.retrieval.products.source import Selection
from seaglint.retrieval.settings import read_settings
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.schema import Scenario
from seaglint.simulator import timescale
from seaglint.simulator.constants import Array
from seaglint.simulator.geometry.states import States
from seaglint.simulator.instrument.suitability import check_instrument
from seaglint.simulator.products.product import Columns, join_columns, select_rows
from seaglint.simulator.survey.samples import Plan, Samples, Sightings
from seaglint.simulator.survey.search import is_wanted, survey

_KEPT = (
    *("time", "spacecraft", "prn", "antenna", "track", "latitude", "longitude", "rx_gain", "incidence", "eirp"),
    "assumed",
    *("tx_position", "tx_velocity", "rx_position", "rx_velocity"),
)


def plan_run(scenario: Scenario) -> Plan:
    """A replay covers `duration` from `start`, or from the file's first sample if `start` lies outside the file."""
    check_instrument(scenario)
    if scenario.platform.l1_file is None:
        return survey(scenario)
    with open_l1(scenario.platform.l1_file) as source:
        slices = source.slices(read_settings(source.origin, source.settings_text, source.fixed), Selection())
        parts = [_geometry_of(l1) for l1 in slices if len(l1["time"])]
    if sum(len(part["time"]) for part in parts):
        l1 = join_columns(parts)
        l1 = select_rows(l1, np.argsort(l1["time"], kind="stable"))
        time_s, start_s = timescale.gps_from_utc(l1["time"]), float(timescale.gps_from_utc(scenario.start))
        start_s = start_s if time_s[0] <= start_s <= time_s[-1] else time_s[0]
        _, first, track = np.unique(
            np.column_stack([l1["spacecraft"], l1["track"]]), axis=0, return_index=True, return_inverse=True
        )
        antenna = l1["antenna"].clip(0, len(scenario.antenna.rolls_rad) - 1)
        place = l1["latitude"], l1["longitude"], l1["rx_gain"]
        seen = Sightings(
            time_s, l1["spacecraft"], l1["prn"], antenna, track.astype(np.int32), time_s[first][track], *place
        )
        wanted = is_wanted(scenario, seen) & (time_s >= start_s) & (time_s < start_s + scenario.duration_s)
        wanted &= np.radians(l1["incidence"]) <= scenario.receiver.max_incidence_rad
        if wanted.any():
            warn_of_assumptions(l1["assumed"][wanted], FOR_A_REPLAY)
            return Plan(seen[wanted], partial(_locate, select_rows(l1, wanted)))
    raise SeaglintError(
        f"{source.origin} has no reflection from the ocean to replay in this run. Lengthen duration or move start."
    )


def refuse_replayed(scenario: Scenario, varied_keys: Iterable[str]) -> None:
    key = next((key for key in varied_keys if key in ("antenna.peak_gain", "transmitters.eirp")), None)
    if key and scenario.platform.l1_file:
        raise SeaglintError(
            f"{key} cannot vary in a replay, which takes it from the file. Vary receiver.cable_loss instead."
        )


def _geometry_of(l1: Columns) -> Columns:
    zeros = np.zeros(len(l1["time"]), np.int16)
    l1 = {"eirp": zeros + np.nan, "antenna": zeros, "assumed": zeros} | l1
    return select_rows({name: l1[name] for name in _KEPT}, has_geometry(l1) & np.isfinite(l1["rx_gain"]))


def _locate(l1: Columns, seen: Sightings, rows: slice | Array) -> Samples:
    tx, rx = (States(l1[f"{end}_position"][rows], l1[f"{end}_velocity"][rows]) for end in ("tx", "rx"))
    return Samples(seen, tx, rx, np.zeros(len(seen), np.int64), l1["eirp"][rows])
