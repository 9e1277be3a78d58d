# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on all cores, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from .._types import whole_within

_MAX_WORKERS = 4096
Task = TypeVar("Task")
Answer = TypeVar("Answer")


def worker_count(workers: int | None) -> int:
    """Check a number of workers. None is one for each core that the process may use."""
    if workers is None:
        usable = getattr(os, "sched_getaffinity", None)
        return min(len(usable(0)) if usable else os.cpu_count() or 1, _MAX_WORKERS)
    return whole_within("workers", workers, 1, _MAX_WORKERS)


def in_order(
    work: Callable[[Task], Answer],
    tasks: Iterable[Task],
    workers: int | None,
    executor: Executor | None = None,
) -> Iterator[Answer]:
    """Map work over tasks, which are drawn only a little ahead of the results.

    Without an executor threads suffice, since NumPy and SciPy let go of the interpreter lock.
    """
    workers = worker_count(getattr(executor, "_max_workers", None) if workers is None else workers)
    pending: deque[Future[Answer]] = deque()
    pool = executor or ThreadPoolExecutor(workers)
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
        if not executor:
            pool.shutdown()
