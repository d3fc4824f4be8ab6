"""Background threads for steps that release the GIL, such as decompression and disk writes."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
Job = Callable[[], None]


@contextmanager
def prefetched(items: Iterable[T], count: int) -> Iterator[Iterator[T]]:
    """Iterate over the items while a thread produces up to `count` in advance. It stops with the block."""
    pool = ThreadPoolExecutor(1)
    try:
        yield _prefetching(iter(items), count, pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _prefetching(items: Iterator[T], count: int, pool: ThreadPoolExecutor) -> Iterator[T]:
    def one_or_none() -> list[T]:
        return list(islice(items, 1))

    pending = deque(pool.submit(one_or_none) for _ in range(count))
    while made := pending.popleft().result():
        pending.append(pool.submit(one_or_none))
        yield made[0]


@contextmanager
def background_jobs(count: int) -> Iterator[Callable[[Job], None]]:
    """Provide a function that starts a job on a thread, waiting first if `count` jobs are running.

    The block waits for all jobs before it ends. A job's exception is raised by the call that waits for it.
    """
    running: deque[Future[None]] = deque()

    def wait_until(most: int) -> None:
        while len(running) > most:
            running.popleft().result()

    def start(job: Job) -> None:
        wait_until(count - 1)
        running.append(pool.submit(job))

    with ThreadPoolExecutor(count) as pool:
        yield start
        wait_until(0)
