"""Reads CYGNSS Level 1, versions 2 and 3."""

import re
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np

from seaglint.retrieval.products import flown
from seaglint.retrieval.products.source import Selection, Source
from seaglint.retrieval.settings import Settings
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files import find_name, reading
from seaglint.simulator.compiled import slices
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.signals import CA_CHIP_M
from seaglint.simulator.products.product import Columns

VECTORS = {"rx_position": "sc_pos", "rx_velocity": "sc_vel", "tx_position": "tx_pos", "tx_velocity": "tx_vel"}
STARBOARD_ANTENNA = 2
# Poor overall, black body, idle, land, within 25 km of it, direct signal in the map, and interference.
_POOR_BITS = sum(1 << bit for bit in (0, 4, 8, 10, 11, 15, 17))
_REQUIRED = (
    *(f"{prefix}_{axis}" for prefix in VECTORS.values() for axis in "xyz"),
    *("sp_lat", "sp_lon", "sp_alt", "prn_code", "brcs_ddm_sp_bin_delay_row", "delay_resolution", "dopp_resolution"),
)
_ROWS_AT_ONCE = 2000


def is_cygnss(file: netCDF4.Dataset) -> bool:
    return "ddm_timestamp_utc" in file.variables


def cygnss_source(path: Path, file: netCDF4.Dataset) -> Source:
    for name in _REQUIRED:
        find_name(path, file.variables, (name,))
    power = file[find_name(path, file.variables, ("power_analog", "raw_counts"))]
    if power.dimensions != ("sample", "ddm", "delay", "doppler"):
        raise SeaglintError(
            f"{path}: {power.name} must have the dimensions sample, ddm, delay and doppler, in that order."
        )
    count, _, delays, columns = power.shape
    fixed = {
        "delay": (np.arange(delays) - delays // 2) * flown.numbers(file["delay_resolution"]).item() * CA_CHIP_M,
        "doppler": (np.arange(columns) - columns // 2) * flown.numbers(file["dopp_resolution"]).item(),
    }
    time = _times(path, file["ddm_timestamp_utc"])
    steps_s = np.diff(time[~np.isnat(time)]) / np.timedelta64(1, "s")
    twice_a_second = len(steps_s) > 0 and np.median(steps_s) < 0.75
    text, attrs = flown.settings_and_attrs(
        path, vars(file), "cygnss", {"receiver.looks": 500 if twice_a_second else 1000}
    )
    blocks = slices(count, _ROWS_AT_ONCE)

    def read(settings: Settings, selection: Selection) -> Iterator[Columns]:
        for rows in blocks:
            with reading(path):
                l1 = _read_slice(file, power, rows, time[rows], settings, selection)
            yield l1

    return Source(str(path), text, fixed, attrs, len(blocks), read)


def _times(path: Path, variable: "netCDF4.Variable[np.float64]") -> Array:
    match = re.fullmatch(r"seconds since (\d{4}-\d\d-\d\d)[ T]?([\d:.]*)\s*(?:Z|UTC|\+00:?00)?", variable.units.strip())
    if match is None:
        raise SeaglintError(f'{path}: ddm_timestamp_utc is in "{variable.units}". It must be seconds since a date.')
    epoch = np.datetime64(f"{match[1]}T{match[2] or '00:00'}", "ns") + np.timedelta64(500, "ns")
    seconds = flown.numbers(variable).astype(float)
    nanoseconds = np.round(np.where(np.abs(seconds) < 4e9, seconds, np.nan) * 1e9)
    return np.asarray((epoch + nanoseconds.astype("timedelta64[ns]")).astype("datetime64[us]"))


def _read_slice(
    file: netCDF4.Dataset,
    power: "netCDF4.Variable[np.float32]",
    rows: slice,
    time: Array,
    settings: Settings,
    selection: Selection,
) -> Columns:
    prn, latitude_deg, longitude_deg = (flown.numbers(file[name], rows) for name in ("prn_code", "sp_lat", "sp_lon"))
    # An idle channel holds no reflection, so it is no sample.
    row, channel = np.nonzero((prn > 0) & selection.mask(time[:, None], latitude_deg, longitude_deg))
    if not len(row):
        return {"time": time[:0]}

    def column(name: str, absent: float = np.nan) -> Array:
        if name not in file.variables:
            return np.full(len(row), absent)
        values = flown.numbers(file[name], rows if file[name].ndim else ...)
        return np.asarray(
            np.broadcast_to(values.reshape(len(prn) if values.ndim else 1, -1), prn.shape)[row, channel], float
        )

    power_w = flown.numbers(power, rows)[row, channel]
    if power.name == "power_analog":
        # Its floor was removed, but the fits need one for their weights.
        floor_w = np.fmax.reduce(power_w, axis=(1, 2)) / 10 ** (np.clip(column("ddm_snr"), -60, 60) / 10)
        power_w = power_w + np.nan_to_num(floor_w)[:, None, None]
    flags = np.nan_to_num(column("quality_flags", 0), nan=1).astype(np.int64)
    l1 = {name: np.stack([column(f"{prefix}_{axis}") for axis in "xyz"], axis=1) for name, prefix in VECTORS.items()}
    l1 |= {name: column(stored) for stored, name in flown.EXTRAS.items() if stored in file.variables}
    l1 |= {
        "power": flown.centre_doppler(power_w, column("brcs_ddm_sp_bin_dopp_col")),
        "time": time[row],
        "latitude": latitude_deg[row, channel].astype(float),
        "longitude": longitude_deg[row, channel].astype(float),
        "spacecraft": np.nan_to_num(column("spacecraft_num")),
        "prn": prn[row, channel],
        "track": np.nan_to_num(column("track_id"), nan=-1) if "track_id" in file.variables else prn[row, channel],
        "antenna": np.nan_to_num(column("ddm_ant")).astype(int) - STARBOARD_ANTENNA,
        "rx_gain": column("sp_rx_gain"),
        "eirp": column("gps_eirp"),
        "product_flag": (flags & _POOR_BITS != 0) | np.isnat(time[row]),
        "source_row": rows.start + row,
        "source_channel": channel,
    }
    attitude_rad = np.nan_to_num(np.stack([column(f"sc_{name}") for name in ("roll", "pitch", "yaw")], axis=1))
    correlator = settings.correlators[0]
    specular_delay_m = correlator.delay_m[0] + column("brcs_ddm_sp_bin_delay_row") * correlator.spacing_m
    return flown.as_native(l1, settings, column("sp_alt"), specular_delay_m, attitude_rad)
