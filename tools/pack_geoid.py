"""Remake the shipped geoid from PROJ's egm96_15.gtx: python tools/pack_geoid.py PATH/egm96_15.gtx"""

import struct
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from seaglint.simulator.sea.surfaces import GEOID_FILE


def main(source: Path) -> None:
    raw = source.read_bytes()
    south, west, north_step, east_step, rows, columns = struct.unpack(">4d2i", raw[:40])
    height_m = np.frombuffer(raw, ">f4", offset=40).reshape(rows, columns).astype(float)
    grid = xr.Dataset(
        {"geoid": (("latitude", "longitude"), height_m, {"units": "m"})},
        {
            "latitude": ("latitude", south + north_step * np.arange(rows), {"units": "degrees_north"}),
            "longitude": ("longitude", west + east_step * np.arange(columns), {"units": "degrees_east"}),
        },
        {"title": "EGM96 geoid above WGS84, rounded to 4 mm", "source": "NASA and NIMA, public domain, through PROJ"},
    )
    packing = {"dtype": "int16", "scale_factor": 0.004, "_FillValue": -32768, "zlib": True, "complevel": 9}
    grid.to_netcdf(GEOID_FILE, encoding={"geoid": packing})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
