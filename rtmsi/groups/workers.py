"""Who analyses the people of a group: this computer's cores, or a Dask cluster."""

import logging
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from rtmsi.cores import cores
from rtmsi.errors import RtmsiError

T = TypeVar("T")
_MOST_PROCESSES = 61  # Windows can wait for no more
_CONNECT_TIMEOUT_S = 10
_REMEMBERED = "Those who were finished are remembered."


class Workers(NamedTuple):
    pool: Executor
    threads: int | None  # for each person; None leaves it to rtmsi
    look_after: Callable[[], None] = lambda: None  # is called about once a second while people are being analysed


class _WorkerWatch:
    """Tells the user when a cluster has no worker. The wait goes on, since more workers may still be queued."""

    def __init__(self, client: Any, address: str, say: Callable[[str], None]) -> None:
        self._client = client
        self._address = address
        self._say = say
        self._workers_lost = self._lost_so_far()
        if not client.nthreads():
            say(f"Waiting for the first worker to join {address}.")

    def _lost_so_far(self) -> int:
        """Count the workers that have left, by the scheduler's log, since one may come and go between two polls."""
        events = [event for _, event in self._client.get_events("all")]
        return sum(event.get("action") == "remove-worker" for event in events)

    def __call__(self) -> None:
        # If the scheduler itself has gone, the unfinished tasks report that.
        with suppress(Exception):
            if self._client.nthreads():
                return
            workers_lost = self._lost_so_far()
            if workers_lost > self._workers_lost:
                self._workers_lost = workers_lost
                self._say(f"No worker is left at {self._address}. Start another, or stop with Ctrl-C. {_REMEMBERED}")


@contextmanager
def on_this_computer(people: int, jobs: int | None) -> Iterator[Workers]:
    """Give a pool with a process for each person at a time. They share `jobs` cores, or else all."""
    usable_cores = jobs or cores()
    processes = min(usable_cores, people, _MOST_PROCESSES)
    pool: Executor
    if processes > 1:
        pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
        workers = Workers(pool, threads=usable_cores // processes)
    else:  # one at a time needs no further process, which takes a second to start
        pool = ThreadPoolExecutor(1)
        workers = Workers(pool, threads=jobs or None)
    try:
        yield workers
    except BrokenProcessPool:
        raise RtmsiError(f"A process was ended, probably for lack of memory. Try fewer --jobs. {_REMEMBERED}") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def on_cluster(address: str, say: Callable[[str], None]) -> Iterator[Workers]:
    """Give the workers of a Dask cluster. If one dies, Dask hands its people to another."""
    try:
        import distributed
    except ImportError:
        raise RtmsiError('--scheduler needs Dask. In rtmsi\'s folder, run pip install ".[cluster]".') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that dask scheduler printed, like tcp://node1:8786."
        raise RtmsiError(f"No Dask scheduler answers at {address} ({error}). {remedy}") from None
    # Dask logs a lost connection as pages of tracebacks, which would bury the messages below.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        try:
            yield Workers(client.get_executor(pure=False), threads=1, look_after=_WorkerWatch(client, address, say))
        except distributed.KilledWorker:
            raise RtmsiError(f"Worker after worker died on one person. Give them more memory. {_REMEMBERED}") from None
        except ModuleNotFoundError as error:
            raise RtmsiError(
                f"Dask cannot import {error.name}. Start it from the environment that holds rtmsi."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise RtmsiError(f"The scheduler at {address} went away. Run the command again. {_REMEMBERED}") from None


def as_finished(futures: Iterable[Future[T]], workers: Workers) -> Iterator[Future[T]]:
    waiting = set(futures)
    while waiting:
        finished, waiting = wait(waiting, timeout=1, return_when=FIRST_COMPLETED)
        yield from finished
        if not finished:
            workers.look_after()
