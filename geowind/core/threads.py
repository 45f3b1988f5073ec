"""One level of parallelism: our threads do the work, and the libraries under them use one thread each."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from geowind.core.progress import track

T = TypeVar("T")
R = TypeVar("R")
_PENDING_PER_WORKER = 8
CONNECTIONS = 8
"""The downloads from bulk storage that run at once. They mostly wait, so the number of cores does not matter."""


def core_count() -> int:
    """Count the cores that this process may use.

    Returns
    -------
    int
        At least 1. Under a batch scheduler it may be fewer than the machine has.
    """
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(function: Callable[[T], R], items: Sequence[T], label: str, most: int | None = None) -> Iterator[R]:
    """Apply a function to each item in a pool of threads, and show the progress.

    Parameters
    ----------
    function : callable
        The work for one item.
    items : sequence
        The items.
    label : str
        What the progress bar says.
    most : int, optional
        The most threads to use. The default is one for each core.

    Yields
    ------
    object
        The result for each item, in the order of the items.
    """
    workers = core_count()
    if most:
        workers = min(workers, most)
    with threadpool_limits(1):
        pool = ThreadPoolExecutor(workers)
        try:
            results = _in_order(pool, function, items, _PENDING_PER_WORKER * workers)
            yield from track(results, label, len(items))
        finally:
            pool.shutdown(cancel_futures=True)


def on_connections(jobs: Sequence[Callable[[], object]], label: str, connections: int = CONNECTIONS) -> None:
    """Run jobs that wait for a server, several at once, and show the progress. The first error stops the rest."""
    pool = ThreadPoolExecutor(connections)
    try:
        for _ in track(_in_order(pool, lambda job: job(), jobs, _PENDING_PER_WORKER * connections), label, len(jobs)):
            pass
    finally:
        pool.shutdown(cancel_futures=True)


def _in_order(pool: ThreadPoolExecutor, function: Callable[[T], R], items: Sequence[T], ahead: int) -> Iterator[R]:
    """Work like `pool.map`, but only `ahead` items in advance, so that results cannot pile up in memory."""
    pending: deque[Future[R]] = deque()
    for item in items:
        pending.append(pool.submit(function, item))
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
