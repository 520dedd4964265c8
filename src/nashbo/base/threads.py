"""Threads inside one solve. Work is split by task, never by sum, so results do not change."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

MANY_POINTS = 150  # observations from which one player's algebra is heavy

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def thread_count() -> int:
    """The cores that this process may use. Snakemake and most clusters set OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return max(1, min(cores or 1, int(allowed) if allowed.isdecimal() else 8))


def in_threads(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], heavy: bool = True
) -> list[Outcome]:
    """Light tasks spend their time in Python, where threads only wait for one another."""
    tasks = list(tasks)
    workers = min(thread_count(), len(tasks))
    if workers < 2 or not heavy:
        return [work(task) for task in tasks]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, tasks))


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread, because its rounding depends on the thread count."""
    return _libraries().limit(limits=1, user_api="blas")
