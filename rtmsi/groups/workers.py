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
_CONNECT_S = 10
_KEPT = "Those who were finished are remembered."


class Workers(NamedTuple):
    pool: Executor
    threads: int | None  # for each person; None leaves it to rtmsi
    look_after: Callable[[], None] = lambda: None  # is called about once a second while people are being analysed


class _WorkerWatch:
    """A cluster with no worker waits for ever, so that is said. More of its jobs may still be queued."""

    def __init__(self, client: Any, address: str, say: Callable[[str], None]) -> None:
        self._client = client
        self._address = address
        self._say = say
        self._workers_lost = self._lost_so_far()
        if not client.nthreads():
            say(f"Waiting for the first worker to join {address}.")

    def _lost_so_far(self) -> int:
        """By the scheduler's log, since a worker may come and go between two looks."""
        return sum(event.get("action") == "remove-worker" for _, event in self._client.get_events("all"))

    def __call__(self) -> None:
        # If the scheduler itself has gone, the waiting people say so.
        with suppress(Exception):
            if not self._client.nthreads() and (lost := self._lost_so_far()) > self._workers_lost:
                self._workers_lost = lost
                self._say(f"No worker is left at {self._address}. Start another, or stop with Ctrl-C. {_KEPT}")


@contextmanager
def on_this_computer(people: int, jobs: int | None) -> Iterator[Workers]:
    count = max(min(jobs or cores(), people, _MOST_PROCESSES), 1)
    # One at a time needs no further process, which takes a second to start.
    pool = ThreadPoolExecutor(1) if count == 1 else ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield Workers(pool, None if count == 1 and not jobs else max((jobs or cores()) // count, 1))
    except BrokenProcessPool:
        raise RtmsiError(f"A process was ended, probably for lack of memory. Try fewer --jobs. {_KEPT}") from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def on_cluster(address: str, say: Callable[[str], None]) -> Iterator[Workers]:
    """Dask gives the people of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise RtmsiError('--scheduler needs Dask. In rtmsi\'s folder, run pip install ".[cluster]".') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Give the address that dask scheduler printed, like tcp://node1:8786."
        raise RtmsiError(f"No Dask scheduler answers at {address} ({error}). {remedy}") from None
    # Dask logs a lost connection as pages of tracebacks, which would bury the messages below.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        try:
            yield Workers(client.get_executor(pure=False), 1, _WorkerWatch(client, address, say))
        except distributed.KilledWorker:
            raise RtmsiError(f"Worker after worker died on one person. Give them more memory. {_KEPT}") from None
        except ModuleNotFoundError as error:
            raise RtmsiError(
                f"Dask cannot import {error.name}. Start it from the environment that holds rtmsi."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise RtmsiError(f"The scheduler at {address} went away. Run the command again. {_KEPT}") from None


def as_finished(futures: Iterable[Future[T]], workers: Workers) -> Iterator[Future[T]]:
    waiting = set(futures)
    while waiting:
        finished, waiting = wait(waiting, timeout=1, return_when=FIRST_COMPLETED)
        yield from finished
        if not finished:
            workers.look_after()
