"""Reads Seaglint's own L1, from a file or from an xarray Dataset."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from seaglint.retrieval.products.source import Selection, Source
from seaglint.retrieval.settings import Settings
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files import reading
from seaglint.simulator.compiled import slices
from seaglint.simulator.products.product import Columns, cast, require_known_format
from seaglint.simulator.products.simulated import rows_at_once
from seaglint.simulator.products.variables import L1_VARIABLES

if TYPE_CHECKING:
    import xarray as xr

_FIXED = ("delay", "doppler", "antenna_pattern", "second_antenna_pattern")
_REQUIRED = (
    *("power", "delay", "doppler", "window_origin", "time", "latitude", "longitude", "spacecraft", "prn", "track"),
    *("tx_position", "tx_velocity", "rx_position", "rx_velocity", "rx_gain", "incidence"),
    *("antenna_forward", "antenna_boresight"),
)


def native_source(l1: "xr.Dataset", origin: str) -> Source:
    require_known_format(origin, l1.attrs.get("format_version", 1))
    if l1.attrs.get("product", "L1") != "L1":
        raise SeaglintError(f"{origin} is a {l1.attrs['product']} product, which holds no waveforms. Give the L1 file.")
    missing = [name for name in _REQUIRED if name not in l1.variables] + ["its settings"] * ("settings" not in l1.attrs)
    if missing:
        raise SeaglintError(
            f"{origin} is not an L1 product: it lacks {missing[0]}. Give Seaglint's l1.nc, a CYGNSS L1 file or a "
            "MERRByS L1b folder, with its variables and attributes."
        )
    names = [name for name in L1_VARIABLES if name in l1.variables and name not in _FIXED]
    for name in names:
        dims = ("sample", *L1_VARIABLES[name].dims)
        if set(l1[name].dims) != set(dims) or l1.sizes.get("xyz") != 3:
            raise SeaglintError(f"{origin}: {name} must have the dimensions {dims}. Select with lists, to keep them.")
    if l1["time"].dtype.kind != "M":
        raise SeaglintError(f"{origin}: time is not a date. Open the file with xarray's default decode_times=True.")
    count = l1.sizes["sample"]
    blocks = slices(count, min(rows_at_once(l1.sizes["delay"] * l1.sizes["doppler"]), max(count // 8, 64)))

    def read(_: Settings, selection: Selection) -> Iterator[Columns]:
        for rows in blocks:
            with reading(origin), np.errstate(invalid="ignore", over="ignore"):
                block = {
                    name: l1.variables[name][{"sample": rows}].transpose("sample", *L1_VARIABLES[name].dims).values
                    for name in names
                }
                # Decoding to nanoseconds can leave a time just short of its microsecond.
                block["time"] = block["time"] + np.timedelta64(500, "ns")
                columns = cast(block, L1_VARIABLES)
            yield selection.apply(columns)

    with reading(origin):
        fixed = {name: l1[name].values for name in _FIXED if name in l1.variables}
    attrs = {name: str(l1.attrs[name]) for name in ("mission", "source") if name in l1.attrs}
    return Source(origin, str(l1.attrs["settings"]), fixed, attrs, len(blocks), read)
