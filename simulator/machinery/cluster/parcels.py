"""Packs a call as plain bytes, so that the scheduler passes it on unread and needs no Seaglint.

A worker is asked only for `pickle.loads(parcel)`. Unpickling makes the call, and gives its result.
"""

import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

from seaglint.scenarios.errors import SeaglintError, keeping_warnings
from seaglint.simulator.machinery.cluster.versions import Versions, installed_versions, require_same_versions


def pack_version_query() -> bytes:
    return pickle.dumps(_CallOnUnpickling(installed_versions))


def pack_task(task: Callable[[], Any]) -> bytes:
    """The task is wrapped twice, so that a worker compares versions before it tries to understand it."""
    return pickle.dumps(_CallOnUnpickling(_run_on_worker, installed_versions(), cloudpickle.dumps(task)))


class _CallOnUnpickling:
    def __init__(self, function: Callable[..., Any], *arguments: object) -> None:
        self.function = function
        self.arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _run_on_worker(on_client: Versions, packed_task: bytes) -> Any:
    from distributed import get_worker

    worker = get_worker().address
    with keeping_warnings(hold_back=True):  # The client gives these warnings itself.
        require_same_versions(worker, on_worker=installed_versions(), on_client=on_client)
    try:
        return pickle.loads(packed_task)()
    except SeaglintError as error:
        # A file that is good here may be missing there.
        raise SeaglintError(f"{error} (Reported by the worker at {worker}.)") from error
    except (OSError, ImportError, MemoryError) as error:
        # Passed on as it is, an OSError would be taken for the client's failure to write its output.
        raise SeaglintError(
            f"The worker at {worker} failed ({type(error).__name__}: {str(error)[:200]}). Give every worker the same "
            "packages and files as this program, and enough memory, and run the command again."
        ) from error
