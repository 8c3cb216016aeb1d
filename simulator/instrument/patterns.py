"""Reads measured antenna patterns: SSTL's XML map, or a CSV or netCDF grid.

Azimuth runs from forward towards starboard, and the off-axis angle from the antenna's axis.
"""

import re
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files import by_content, find_name, is_netcdf, open_netcdf
from seaglint.scenarios.tables import read_table
from seaglint.scenarios.text import read_text
from seaglint.simulator.constants import Array
from seaglint.simulator.instrument.antenna import Pattern

_TABLE_POINTS = 401
_COLUMNS = {
    "off_axis": ("off_axis", "off_axis_angle", "theta", "off_boresight", "off_nadir"),
    "azimuth": ("azimuth", "phi", "az"),
    "gain": ("gain", "directivity"),
}


@by_content
def read_pattern(path: Path) -> tuple[float, Pattern]:
    """The linear peak gain, and the pattern relative to it. Beyond the last off-axis angle, the lowest gain holds."""
    if is_netcdf(path):
        off_axis_deg, azimuth_deg, gain_dbi = _read_netcdf(path)
    elif (text := read_text(path)).lstrip().startswith("<"):
        off_axis_deg, azimuth_deg, gain_dbi = _read_sstl(path, text)
    else:
        off_axis_deg, azimuth_deg, gain_dbi = _read_rows(path)
    if not np.all((gain_dbi > -200) & (gain_dbi < 60)):
        raise SeaglintError(f"{path} holds a gain that is missing or not between -200 and 60 dBi. Correct it.")
    off_axis_deg, rows = np.unique(off_axis_deg, return_index=True)
    azimuth_deg, columns = np.unique(azimuth_deg % 360, return_index=True)
    if len(rows) < 4 or off_axis_deg[0] != 0 or not 10 <= off_axis_deg[-1] <= 180 or not np.isfinite(azimuth_deg).all():
        raise SeaglintError(f"{path} needs four or more off-axis angles, in degrees from 0 to between 10 and 180.")
    around_deg = np.concatenate([azimuth_deg[-1:] - 360, azimuth_deg, azimuth_deg[:1] + 360])
    wrapped_dbi = np.pad(gain_dbi[np.ix_(rows, columns)], ((0, 0), (1, 1)), mode="wrap")
    lookup = RegularGridInterpolator(
        (off_axis_deg, around_deg), wrapped_dbi, bounds_error=False, fill_value=gain_dbi.min()
    )
    along, across = np.meshgrid(*[np.linspace(-2, 2, _TABLE_POINTS)] * 2, indexing="ij")
    theta_deg = 2 * np.degrees(np.arcsin(np.minimum(np.hypot(along, across) / 2, 1.0)))
    table_dbi = lookup((theta_deg, np.degrees(np.arctan2(across, along)) % 360))
    return float(10 ** (gain_dbi.max() / 10)), Pattern.of_table(10 ** ((table_dbi - gain_dbi.max()) / 10))


def _read_sstl(path: Path, text: str) -> tuple[Array, Array, Array]:
    try:
        azimuths, angles, azimuth_step, angle_step = (
            float(re.findall(rf"<{name}>([^<]*)<", text)[0])
            for name in ("AzimuthPixels", "ElevationPixels", "AzimuthStep", "ElevationStep")
        )
        gain_dbi = np.array(re.findall(r"<float>([^<]*)</float>", text), float).reshape(int(angles), int(azimuths))
    except (IndexError, ValueError, OverflowError):
        raise SeaglintError(
            f"{path} is not a whole SSTL gain map: its sizes or gains are damaged. Fetch it again."
        ) from None
    return np.arange(angles) * angle_step, np.arange(azimuths) * azimuth_step - 180, gain_dbi


def _read_rows(path: Path) -> tuple[Array, Array, Array]:
    table = read_table(path, _COLUMNS)
    off_axis_deg, rows = np.unique(table.numbers("off_axis", 0, 180, "deg"), return_inverse=True)
    azimuth_deg, columns = np.unique(table.numbers("azimuth", -360, 360, "deg"), return_inverse=True)
    if len(set(zip(rows, columns, strict=True))) != len(off_axis_deg) * len(azimuth_deg):
        raise SeaglintError(f"{path} is not a whole grid. Give a row for every off-axis angle at every azimuth.")
    gain_dbi = np.empty((len(off_axis_deg), len(azimuth_deg)))
    gain_dbi[rows, columns] = table.numbers("gain", -200, 60, "dBi")
    return off_axis_deg, azimuth_deg, gain_dbi


def _read_netcdf(path: Path) -> tuple[Array, Array, Array]:
    with open_netcdf(path) as file:
        off_axis, azimuth, gain = (file[find_name(path, file.variables, names)] for names in _COLUMNS.values())
        if set(gain.dims) != {*off_axis.dims, *azimuth.dims} or gain.ndim != 2 or gain.size > 2e7:
            raise SeaglintError(
                f"{path}: {gain.name} must be a grid of off_axis by azimuth, of up to 20 million values."
            )
        angles = [
            np.degrees(axis.values) if str(axis.attrs.get("units")).startswith("rad") else axis.values
            for axis in (off_axis, azimuth)
        ]
        return (
            angles[0].astype(float),
            angles[1].astype(float),
            gain.transpose(*off_axis.dims, *azimuth.dims).values.astype(float),
        )
