"""Recognises an L1 product's layout and opens it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import netCDF4

from seaglint.retrieval.products import cygnss, merrbys
from seaglint.retrieval.products.native import native_source
from seaglint.retrieval.products.source import Source
from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.netcdf import NETCDF_LOCK, reading, require_netcdf
from seaglint.scenarios.files.text import exists

if TYPE_CHECKING:
    import xarray

L1Like = Union["xarray.Dataset", str, os.PathLike[str]]


@contextmanager
def open_l1(l1: L1Like) -> Iterator[Source]:
    if not isinstance(l1, str | os.PathLike):
        if not hasattr(l1, "data_vars"):
            raise SeaglintError(
                f"Expected an L1 Dataset or a path, not a {type(l1).__name__}. simulate() returns (l1, truth)."
            )
        yield native_source(l1, "The dataset")
        return
    files = ExitStack()
    try:
        with reading(os.fspath(l1)):
            source = _open(Path(l1), files)
        yield source
    finally:
        with NETCDF_LOCK:
            files.close()


def _open(path: Path, files: ExitStack) -> Source:
    if exists(path / "l1.nc"):
        path = path / "l1.nc"
    if not (exists(path) and path.is_dir()):
        require_netcdf(path)
        file = files.enter_context(netCDF4.Dataset(path))
        if cygnss.is_cygnss(file):
            return cygnss.cygnss_source(path, file)
        if not merrbys.role_of(file):
            import xarray as xr

            store: Any = xr.backends.NetCDF4DataStore
            return native_source(xr.open_dataset(store(file), cache=False, decode_timedelta=False), str(path))
        files.close()
    metadata, ddms = (files.enter_context(netCDF4.Dataset(part)) for part in merrbys.find_pair(path))
    return merrbys.merrbys_source(path, metadata, ddms)
