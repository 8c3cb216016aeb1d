"""Runs chunks of work on local threads, or on a dask.distributed cluster. The results are the same either way."""

import itertools
import logging
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from seaglint.scenarios.errors import SeaglintError, keeping_warnings, warn
from seaglint.scenarios.progress import tracked
from seaglint.scenarios.version import VERSION
from seaglint.simulator.compiled import mark_as_worker, thread_count

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 5
WORKER_TIMEOUT_S = 600

_client: ContextVar[Any] = ContextVar("client", default=None)


def map_chunks(work: Callable[[Job], Result], jobs: Iterable[Job], count: int, label: str) -> Iterator[Result]:
    """Results in the jobs' order. Only a few jobs exist at once, so memory does not grow with their number."""
    if client := _client.get():
        return tracked(_on_cluster(client, work, jobs), label, count)
    return map_locally(work, jobs, count, label)


def map_locally(work: Callable[[Job], Result], jobs: Iterable[Job], count: int, label: str) -> Iterator[Result]:
    """The same on this machine's threads, for work that is small or cannot be sent."""
    return tracked(_on_threads(work, jobs, count), label, count)


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Within this block, chunks go to the dask.distributed scheduler at this address. None keeps them local."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise SeaglintError(
            'A scheduler needs dask.distributed. Install the extra: pip install ".[cluster]" in the Seaglint folder.'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise SeaglintError(
            f"No scheduler answers at {scheduler}. Start one with `dask scheduler`, and give its tcp:// address."
        ) from error
    token = _client.set(client)
    try:
        with client:
            yield
    finally:
        _client.reset(token)


def _on_threads(work: Callable[[Job], Result], jobs: Iterable[Job], count: int) -> Iterator[Result]:
    if count < 2 or thread_count() == 1:
        yield from map(work, jobs)
    else:
        with ThreadPoolExecutor(thread_count(), initializer=mark_as_worker) as pool:
            yield from _in_order(lambda job: pool.submit(_Task(work, job)), jobs, thread_count)


def _in_order(submit: Callable[[Job], Any], jobs: Iterable[Job], workers: Callable[[], int]) -> Iterator[Any]:
    waiting: deque[Any] = deque()
    jobs = iter(jobs)
    try:
        while True:
            waiting.extend(map(submit, itertools.islice(jobs, max(2 * workers() - len(waiting), 0))))
            if not waiting:
                return
            result, messages = waiting.popleft().result()
            for message in messages:
                warn(message)
            yield result
    finally:
        for future in waiting:
            future.cancel()


def _on_cluster(client: Any, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
    from distributed import KilledWorker

    def submit(job: Job) -> Any:
        return client.submit(_Task(work, job), key=f"seaglint-{uuid.uuid4().hex}", retries=1)

    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        yield from _in_order(submit, jobs, lambda: max(sum(client.nthreads().values()), 1))
    except (KilledWorker, CancelledError, ConnectionError, TimeoutError, ImportError) as error:
        raise SeaglintError(
            f"The cluster could not do the work ({type(error).__name__}: {str(error)[:200]}). Check that workers are "
            "running with the same Seaglint and enough memory, and run the command again."
        ) from error


class _Task:
    """A job for another thread or machine. Its warnings return with its result, so that they reach the user.

    It also hides the job from dask, which would search it for futures and rebuild its containers.
    """

    def __init__(self, work: Callable[[Any], Any], job: object) -> None:
        self.work, self.job, self.version = work, job, VERSION

    def __call__(self) -> tuple[Any, list[str]]:
        if self.version != VERSION:
            raise SeaglintError(f"A worker has Seaglint {VERSION}, not {self.version}. Install the same everywhere.")
        mark_as_worker()
        with keeping_warnings(hold_back=True) as messages:
            return self.work(self.job), messages
