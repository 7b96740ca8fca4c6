"""How many cores there are to use, and who uses them."""

import os
from contextlib import AbstractContextManager

_LARGE_BLOCK = 30 * 2**20  # bytes; from 32 MiB on it has no effect


def cores() -> int:
    """Those that this process may run on, which in a cluster's job are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """NumPy's own threads would fight with ours, and could round a sum differently on another machine."""
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limits


def reuse_freed_memory() -> None:
    """Linux's allocator returns each large array to the system, and claims the next page by page, which is slow.

    Once it has freed a large block, it keeps all smaller ones for reuse.
    """
    bytes(_LARGE_BLOCK)
