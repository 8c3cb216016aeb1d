"""The one way in for netCDF files, and a cache for anything read from a user's file."""

import functools
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from seaglint.scenarios.errors import SeaglintError
from seaglint.scenarios.files.hdf5_locks import require_usable_locks
from seaglint.scenarios.files.kinds import HEAD_BYTES, foreign_kind
from seaglint.scenarios.files.text import require_file

if TYPE_CHECKING:
    import xarray as xr

Content = TypeVar("Content")

NETCDF_LOCK = threading.RLock()
"""The netCDF library is not safe on threads, even for different files."""

_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def by_content(read: Callable[..., Content]) -> Callable[..., Content]:
    """Cache `read(path, ...)` until the file changes."""

    @functools.lru_cache(maxsize=4)
    def cached(_stamp: tuple[int, int], *arguments: Any) -> Content:
        return read(*arguments)

    @functools.wraps(read)
    def reader(path: Path, *arguments: Any) -> Content:
        require_file(path)
        status = path.stat()
        with NETCDF_LOCK:
            return cached((status.st_mtime_ns, status.st_size), path, *arguments)

    return reader


def is_netcdf(path: Path) -> bool:
    require_file(path)
    with reading(path), path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Hold the lock, and turn what a damaged or foreign file makes the libraries raise into one message."""
    try:
        with NETCDF_LOCK:
            require_usable_locks(Path(path))
            yield
    except PermissionError as error:
        raise SeaglintError(
            f"{path} cannot be read ({error.strerror}). Check its permissions, and close it in any other program."
        ) from error
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        cause = str(getattr(error, "strerror", None) or error).splitlines()[:1]
        raise SeaglintError(
            f"{path} is damaged, or not laid out as expected ({''.join(cause)[:200]}). Fetch or make it again."
        ) from error


def require_netcdf(path: Path) -> None:
    if not is_netcdf(path):
        with path.open("rb") as stream:
            kind = foreign_kind(stream.read(HEAD_BYTES))
        remedy = f"It is {kind}." if kind else "Check that it is the file you meant, and unpack any archive."
        raise SeaglintError(f"{path} is not a netCDF file. {remedy}")


@contextmanager
def open_netcdf(path: Path, **options: Any) -> Iterator["xr.Dataset"]:
    """For files that are read in one go. Times stay as numbers unless `decode_times` is set."""
    import xarray as xr

    require_netcdf(path)
    options = {"decode_times": False, "decode_timedelta": False} | options
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        with xr.open_dataset(path, engine="netcdf4", **options) as file:
            yield file


def find_name(path: Path, present: Iterable[Any], spellings: Sequence[str]) -> str:
    """The first of `spellings` that the file has, in any case."""
    names = {str(name).lower(): str(name) for name in present}
    for spelling in spellings:
        if spelling.lower() in names:
            return names[spelling.lower()]
    raise SeaglintError(
        f"{path} has no variable {' or '.join(spellings[:4])}, but {', '.join(list(names.values())[:8]) or 'none'}. "
        "Check that it is the file you meant."
    )
