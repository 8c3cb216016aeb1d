"""A connection to a dask scheduler, on which no wait is endless.

dask waits for ever for a worker to appear, so the cluster is looked at every second while a result is awaited.
"""

import asyncio
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Awaitable, Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, KilledWorker
from distributed.versions import VersionMismatchWarning

from seaglint.scenarios.errors import SeaglintError
from seaglint.simulator.machinery.cluster.parcels import pack_task, pack_version_query
from seaglint.simulator.machinery.cluster.versions import installed_versions, require_same_versions

_LOOK_EVERY_S = 1.0
_RUN_AGAIN = "run the command again; a dataset resumes where it stopped"
_log = logging.getLogger("seaglint")


@dataclass(frozen=True)
class Patience:
    connect_s: float
    first_worker_s: float
    restart_s: float
    """For a worker to come back, when none is left."""
    silence_s: float
    """For a word from a machine that may have frozen or lost power, which closes no connection."""


@contextmanager
def connect(address: str, patience: Patience) -> Iterator["Connection"]:
    for logger in ("distributed", "distributed.client"):  # They print tracebacks when a scheduler dies.
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # Those that matter get a message of ours.
            client = Client(address, timeout=patience.connect_s, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise SeaglintError(
            f"No scheduler answers at {address}. Start one with `dask scheduler`, and give its tcp:// address."
        ) from error
    try:
        connection = Connection(client, address, patience)
        connection.check_versions()
        yield connection
    finally:
        with suppress(OSError, futures.CancelledError):  # A dead scheduler cannot say goodbye.
            client.close(timeout=patience.connect_s)


class Connection:
    def __init__(self, client: Any, address: str, patience: Patience) -> None:
        self._client = client
        self._address = address
        self._patience = patience
        self._threads = 0
        self._heartbeats: dict[str, float] = {}
        self._version_queries: dict[str, futures.Future[Any]] = {}
        self._checked_workers: set[str] = set()
        self._looked_at = self._workers_seen_at = self._workers_heard_at = time.monotonic()

    def thread_count(self) -> int:
        return max(self._threads, 1)

    def check_versions(self) -> None:
        """Of the scheduler, and of the workers that are there. Later ones are checked as they join."""
        versions = self._ask_scheduler(lambda: self._client.scheduler.versions())
        on_scheduler = versions["packages"].get("distributed")
        on_client = installed_versions()["distributed"]
        if on_scheduler != on_client:
            raise SeaglintError(
                f"The scheduler at {self._address} has distributed {on_scheduler}, but this program has {on_client}. "
                "Install the same everywhere, and restart the scheduler."
            )
        self._look()
        self._check_new_workers(wait_s=self._patience.connect_s)

    def wait_for_a_worker(self) -> None:
        """A batch queue may be slow to start the first one. Once any has been seen, patience is short."""
        self._look()
        started = time.monotonic()
        if not self._threads and not self._checked_workers:
            minutes = self._patience.first_worker_s / 60
            _log.warning(f"Waiting up to {minutes:g} minutes for a first worker to join {self._address}.")
            while not self._threads:
                if time.monotonic() - started > self._patience.first_worker_s:
                    raise SeaglintError(
                        f"No worker joined the scheduler at {self._address} in {minutes:g} minutes. Start some with "
                        f"`dask worker {self._address}`, and {_RUN_AGAIN}."
                    )
                time.sleep(_LOOK_EVERY_S)
                self._look()
        self._workers_seen_at = self._workers_heard_at = time.monotonic()

    def submit(self, task: Callable[[], Any]) -> "RemoteResult":
        parcel = pack_task(task)
        try:
            future = self._client.submit(pickle.loads, parcel, key=f"seaglint-{uuid.uuid4().hex}", retries=1)
        except Exception as error:  # dask raises a bare Exception when it has no connection.
            self._look()
            raise self._failure(error) from error
        return RemoteResult(self, future)

    def wait_for(self, future: Any) -> Any:
        # dask's own time limit would also cut short the download of a large result.
        download = self._start(future.result)
        try:
            while not futures.wait([download], timeout=_LOOK_EVERY_S).done:
                self._require_workers()
            if time.monotonic() - self._looked_at > _LOOK_EVERY_S:
                self._look()  # Workers that have joined need chunks too.
            if error := _error_of(download):
                # A lost scheduler or a wrong installation explains more than the error that it led to.
                self._look()
                self._check_new_workers(wait_s=self._patience.connect_s)
                if isinstance(error, KilledWorker | futures.CancelledError | OSError | ImportError):
                    raise self._failure(error) from error
                raise error
            return download.result()
        finally:
            download.cancel()

    def _require_workers(self) -> None:
        self._look()
        if self._looked_at - self._workers_seen_at > self._patience.restart_s:
            raise SeaglintError(
                f"The scheduler at {self._address} has lost every worker, and none came back in "
                f"{self._patience.restart_s:g} s. Their logs say why, such as a limit on time or memory. Start new "
                f"workers, and {_RUN_AGAIN}."
            )
        if self._threads and self._looked_at - self._workers_heard_at > self._patience.silence_s:
            raise SeaglintError(
                f"No worker of the scheduler at {self._address} has answered for {self._patience.silence_s:g} s. Check "
                f"their machines and the network, restart them, and {_RUN_AGAIN}."
            )

    def _look(self) -> None:
        """Ask the scheduler which workers it has, and when it last heard from each."""
        workers = self._ask_scheduler(lambda: self._client.scheduler.identity())["workers"]
        heartbeats = {address: worker["last_seen"] for address, worker in workers.items()}
        self._looked_at = time.monotonic()
        if workers or self._heartbeats:  # The wait for a restart begins when the loss is noticed.
            self._workers_seen_at = self._looked_at
        # Heartbeats are compared only with each other, as the scheduler's clock is not ours.
        if heartbeats.items() - self._heartbeats.items():
            self._workers_heard_at = self._looked_at
        self._heartbeats = heartbeats
        self._threads = sum(worker["nthreads"] for worker in workers.values())
        self._check_new_workers(wait_s=0)

    def _check_new_workers(self, wait_s: float) -> None:
        """One that is slow to answer holds nothing up, since each task compares versions too."""
        for worker in self._heartbeats.keys() - self._checked_workers - self._version_queries.keys():
            self._version_queries[worker] = self._query_versions(worker)
        futures.wait(self._version_queries.values(), timeout=wait_s)
        for worker in [worker for worker, query in self._version_queries.items() if query.done()]:
            query = self._version_queries.pop(worker)
            error = _error_of(query)
            if isinstance(error, ImportError | AttributeError):
                lacks = "no Seaglint" if "'seaglint'" in str(error) else "another or an incomplete Seaglint"
                raise SeaglintError(
                    f"The worker at {worker} has {lacks} ({error}). Install this Seaglint in every worker's Python, "
                    "and restart the workers."
                ) from error
            if not error:  # Any other error means that the worker has gone.
                require_same_versions(worker, on_worker=query.result()[worker], on_client=installed_versions())
            self._checked_workers.add(worker)

    def _query_versions(self, worker: str) -> futures.Future[Any]:
        return self._start(lambda: self._client.run(pickle.loads, pack_version_query(), workers=[worker]))

    def _ask_scheduler(self, question: Callable[[], Awaitable[Any]]) -> Any:
        answer = self._start(question)
        try:
            return answer.result(timeout=self._patience.silence_s)
        except Exception as error:  # What dask raises depends on how far it is with closing.
            answer.cancel()
            raise SeaglintError(
                f"The scheduler at {self._address} has stopped answering. Check its log and the network, start it and "
                f"its workers anew, and {_RUN_AGAIN}."
            ) from error

    def _start(self, request: Callable[[], Awaitable[Any]]) -> futures.Future[Any]:
        """Make the request on the client's own thread, where dask's calls do not block."""

        async def make_request() -> Any:
            return await request()

        started: futures.Future[Any] = futures.Future()
        if self._client.status != "running":
            started.set_exception(ConnectionError("the connection is closed"))
            return started
        return asyncio.run_coroutine_threadsafe(make_request(), self._client.loop.asyncio_loop)

    def _failure(self, error: BaseException) -> SeaglintError:
        if isinstance(error, KilledWorker):
            return SeaglintError(
                f"Every worker that took one chunk died, the last at {error.last_worker.address}. Its log says why; "
                f"the usual cause is too little memory. Give the workers more, and {_RUN_AGAIN}."
            )
        return SeaglintError(
            f"The cluster at {self._address} could not do the work ({type(error).__name__}: {str(error)[:200]}). Check "
            f"the logs of the scheduler and the workers, and {_RUN_AGAIN}."
        )


@dataclass(frozen=True)
class RemoteResult:
    """Stands where a thread pool's future would."""

    connection: Connection
    future: Any

    def result(self) -> Any:
        return self.connection.wait_for(self.future)

    def cancel(self) -> None:
        self.future.release()  # dask's `cancel` would wait for the scheduler, which may be dead.


def _error_of(finished: futures.Future[Any]) -> BaseException | None:
    return futures.CancelledError() if finished.cancelled() else finished.exception()
