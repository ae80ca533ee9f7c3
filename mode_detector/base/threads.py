"""Spreads numerical work over the cores.

numpy and the compiled loops release the interpreter's lock, so threads suffice. Unlike processes, they need no
`__main__` guard in the user's script, and no copy of the data.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

MOST_THREADS = 8  # each holds its own working arrays, and more would mostly wait for the interpreter


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from starting threads of its own, around any work that calls `in_threads`.

    They would compete with ours, at many times the cost, and the last digits of a sum would depend on their number.
    """
    from threadpoolctl import threadpool_limits  # a robot need not have it

    with threadpool_limits(1, "blas"):
        yield


def in_threads(work: Callable[[Item], Value], items: Iterable[Item], most: int = MOST_THREADS) -> list[Value]:
    """Return what `work` gives for each item, in order. The items are drawn in the caller's thread, as work goes on."""
    pool = ThreadPoolExecutor(min(cores(), most))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)  # after an error or Ctrl-C, only what has begun is finished
