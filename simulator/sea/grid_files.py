"""Reads a user's mean sea surface or wind from netCDF or GTX, in either longitude convention and latitude order."""

import struct
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files import by_content, find_name, is_netcdf, open_netcdf
from seaglint.simulator.constants import Array
from seaglint.simulator.sea.grid import Grid, fill_gaps

MAX_GRID_NODES = 300_000_000

_GTX_HEADER = struct.Struct(">4d2i")
_GTX_NO_DATA = -88.8888
_HEIGHTS = ("mss", "mean_sea_surface", "mssh", "ssh", "geoid", "height", "z")
_WINDS = ("wind_speed", "wind", "si10", "ws", "wspd")
_COMPONENTS = (("u10", "v10"), ("uwnd", "vwnd"), ("eastward_wind", "northward_wind"), ("u", "v"))
_TO_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 1e-2, "mm": 1e-3}
_TO_MPS = dict.fromkeys(("m/", "ms-1", "meter/second", "metre/second"), 1.0) | {"knot": 1852 / 3600, "km/h": 1 / 3.6}


@by_content
def read_height_grid(path: Path) -> Grid:
    return _read_grid(path, _HEIGHTS, _TO_METRES, (-200.0, 200.0), "m")


@by_content
def read_wind_grid(path: Path) -> Grid:
    return _read_grid(path, _WINDS, _TO_MPS, (0.0, 100.0), "m/s")


def _read_grid(
    path: Path, names: Sequence[str], factors: Mapping[str, float], limits: tuple[float, float], unit: str
) -> Grid:
    latitude_deg, longitude_deg, values = _read_netcdf(path, names, factors) if is_netcdf(path) else _read_gtx(path)
    if not (np.all(np.abs(latitude_deg) <= 90.001) and np.all(np.abs(longitude_deg) <= 720)):
        raise SeaglintError(f"{path} has a latitude or longitude that is missing or out of range. Give degrees.")
    if np.isnan(values).all() or np.nanmin(values) < limits[0] or np.nanmax(values) > limits[1]:
        raise SeaglintError(
            f"{path} has no values, or values outside {limits[0]:g} to {limits[1]:g} {unit}. Check its units and fill "
            "value."
        )
    latitude_deg, rows = np.unique(latitude_deg, return_index=True)
    longitude_deg, columns = np.unique(np.round(longitude_deg, 6) % 360, return_index=True)
    if min(len(rows), len(columns)) < 2:
        raise SeaglintError(f"{path} needs two or more latitudes and longitudes.")
    # A regional grid begins after its widest gap, which may be anywhere on the circle.
    first = int(np.argmax(np.diff(longitude_deg, prepend=longitude_deg[-1] - 360)))
    longitude_deg = np.concatenate([longitude_deg[first:], longitude_deg[:first] + 360])
    return Grid(str(path), latitude_deg, longitude_deg, fill_gaps(values[np.ix_(rows, np.roll(columns, -first))]))


def _read_gtx(path: Path) -> tuple[Array, Array, Array]:
    with path.open("rb") as stream:
        header = stream.read(_GTX_HEADER.size).ljust(_GTX_HEADER.size, b"\0")
        south, west, latitude_step, longitude_step, rows, columns = _GTX_HEADER.unpack(header)
        steps_fit = 0 < latitude_step < 90 and 0 < longitude_step < 180
        if min(rows, columns) < 1 or not steps_fit or path.stat().st_size != _GTX_HEADER.size + 4 * rows * columns:
            raise SeaglintError(f"{path} is neither netCDF nor a whole GTX grid. Fetch it again, or convert it.")
        _require_size(path, rows * columns)
        values = np.fromfile(stream, ">f4").reshape(rows, columns).astype(np.float32)
    values[values == np.float32(_GTX_NO_DATA)] = np.nan
    return south + latitude_step * np.arange(rows), west + longitude_step * np.arange(columns), values


def _read_netcdf(path: Path, names: Sequence[str], factors: Mapping[str, float]) -> tuple[Array, Array, Array]:
    with open_netcdf(path) as file:
        latitude = file[find_name(path, file.variables, ("latitude", "lat", "NbLatitudes", "y"))]
        longitude = file[find_name(path, file.variables, ("longitude", "lon", "NbLongitudes", "x"))]
        axes = (*latitude.dims, *longitude.dims)
        fields = {str(name): field for name, field in file.data_vars.items() if set(axes) <= set(field.dims)}
        chosen = list(fields)
        if len(fields) != 1:
            pairs = [list(pair) for pair in _COMPONENTS if names is _WINDS and fields.keys() >= set(pair)]
            chosen = pairs[0] if pairs else [find_name(path, fields, names)]
        field = fields[chosen[0]]
        _require_size(path, field.size)
        if len(axes) != 2 or field.size != latitude.size * longitude.size:
            raise SeaglintError(
                f"{path}: {field.name} is not one latitude-longitude grid. Select one time, or average."
            )
        spelt = str(field.attrs.get("units", "")).lower().translate(str.maketrans("", "", " *^.")).removesuffix("s")
        if spelt and spelt not in factors:
            raise SeaglintError(f'{path}: {field.name} is in "{field.attrs["units"]}". Convert it to metres or m/s.')
        parts = [fields[name].transpose(..., *axes).values.reshape(latitude.size, -1) for name in chosen]
        values = (np.hypot(*parts) if len(parts) == 2 else parts[0]).astype(np.float32)
        return (
            latitude.values.astype(float),
            longitude.values.astype(float),
            values * np.float32(factors.get(spelt, 1.0)),
        )


def _require_size(path: Path, nodes: int) -> None:
    if nodes > MAX_GRID_NODES:
        raise SeaglintError(
            f"{path} has {nodes:,} nodes, more than {MAX_GRID_NODES:,}. Cut out a region, or coarsen it."
        )
