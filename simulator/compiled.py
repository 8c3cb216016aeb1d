"""Compiles numba kernels, caches them, and runs them on threads."""

import hashlib
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# All of fastmath but its promise of no NaN and no infinity: NaN marks a missing value here.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_digests: dict[str, str] = {}
_worker = threading.local()


def kernel(function: Function) -> Function:
    """Compile on first use, free to reorder sums so that loops vectorise."""
    return _compile(function, fastmath=_FAST_MATH)


def leaf_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. It counts no references, so slicing an array inside a loop is free."""
    return _compile(function, fastmath=_FAST_MATH, _nrt=False)


def exact_kernel(function: Function) -> Function:
    """Compile on first use, keeping the order of every operation."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile into the calling kernel, so that the caller's loop still vectorises."""
    return _compile(function, fastmath=_FAST_MATH, forceinline=True)


def merged(function: Function) -> Function:
    """Compile only as part of its one caller. Each level of calls compiles all that lies below it once more."""
    return _compile(function, fastmath=_FAST_MATH, inline="always")


def thread_count() -> int:
    """As many as numba is allowed; one inside a worker, so that pools do not nest."""
    if hasattr(_worker, "busy"):
        return 1
    return int(numba.get_num_threads())


def mark_as_worker() -> None:
    _worker.busy = True


def in_threads(work: Callable[[slice], None], count: int, block: int) -> None:
    """Call `work` on successive slices of `range(count)`."""
    blocks = slices(count, block)
    if len(blocks) < 2 or thread_count() == 1:
        for rows in blocks:
            work(rows)
        return
    with ThreadPoolExecutor(thread_count(), initializer=mark_as_worker) as pool:
        list(pool.map(work, blocks))


def slices(count: int, block: int) -> list[slice]:
    return [slice(start, min(start + block, count)) for start in range(0, count, block)]


def _compile(function: Function, **options: Any) -> Function:
    # numba notices edits to a kernel's own file only, so the folder's name covers the kernels that it imports.
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("seaglint")
    shared_setting = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(root) / "kernels" / _digest(function))
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable: compile anew in each process.
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = shared_setting


def _digest(function: Callable[..., Any]) -> str:
    if function.__module__ not in _digests:
        imported = {value.__module__ for value in function.__globals__.values() if hasattr(value, "py_func")}
        inherited = "".join(_digests.get(module, "") for module in sorted(imported))
        source = Path(function.__code__.co_filename).read_bytes()
        _digests[function.__module__] = hashlib.sha256(source + inherited.encode()).hexdigest()[:16]
    return _digests[function.__module__]
