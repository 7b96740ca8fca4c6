"""Who analyses the people of a group: this computer's cores, or a Dask cluster."""

import logging
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import NamedTuple

from rtmsi.cores import cores
from rtmsi.errors import RtmsiError

_MOST_PROCESSES = 61  # Windows can wait for no more
_CONNECT_S = 10
_KEPT = "Those who were finished are remembered."


class Workers(NamedTuple):
    pool: Executor
    threads: int | None  # for each person; None leaves it to rtmsi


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
        if not client.nthreads():
            say(f"Waiting for the first worker to join {address}.")
        try:
            yield Workers(client.get_executor(pure=False), 1)
        except distributed.KilledWorker:
            raise RtmsiError(f"Worker after worker died on one person. Give them more memory. {_KEPT}") from None
        except ModuleNotFoundError as error:
            raise RtmsiError(
                f"Dask cannot import {error.name}. Start it from the environment that holds rtmsi."
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise RtmsiError(f"The scheduler at {address} went away. Run the command again. {_KEPT}") from None
