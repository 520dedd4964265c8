"""Threads inside one solve. Work is split by task, never by sum, so results do not change."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import OpenBLASController, ThreadpoolController

MANY_POINTS = 150  # observations from which one player's algebra is heavy

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_blas_turn = threading.RLock()


def thread_count() -> int:
    """Return the usable cores, at most OMP_NUM_THREADS, which clusters set, or else at most 8."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return max(1, min(cores or 1, int(allowed) if allowed.isdecimal() else 8))


def in_threads(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], heavy: bool = True
) -> list[Outcome]:
    """Return `work` of each task, in order. Use threads only if the tasks are `heavy`, because
    light tasks spend their time in Python, where threads only wait for one another."""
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


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, because its rounding depends on the thread count.

    Threads take turns at this. The limit may be the whole process's, so of two holds that
    overlapped, one would end the other early, or take its limit for the user's and restore that.
    """
    with _blas_turn:
        # Once the user has set a limit in one thread, those of other threads are silently ignored.
        OpenBLASController.clear_controlling_thread(force=True)
        with _libraries().limit(limits=1, user_api="blas"):
            yield
