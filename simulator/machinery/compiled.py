"""Compiles numba kernels, caches them, and runs them on threads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

from seaglint.simulator.machinery.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# All of fastmath but its promise of no NaN and no infinity: NaN marks a missing value here.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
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
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)
