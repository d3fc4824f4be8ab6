"""Working ahead of a loop, or behind it, on another core, for steps that release Python's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def ahead(items: Iterable[T], count: int) -> Iterator[Iterator[T]]:
    """The items, of which a thread makes up to `count` before they are asked for. It ends with the block."""
    pool = ThreadPoolExecutor(1)
    try:
        yield _taken(iter(items), count, pool)
    finally:
        pool.shutdown(cancel_futures=True)


def _taken(items: Iterator[T], count: int, pool: ThreadPoolExecutor) -> Iterator[T]:
    def one_or_none() -> list[T]:
        return list(islice(items, 1))

    pending = deque(pool.submit(one_or_none) for _ in range(count))
    while made := pending.popleft().result():
        pending.append(pool.submit(one_or_none))
        yield made[0]


@contextmanager
def behind() -> Iterator[Callable[[Callable[[], None]], None]]:
    """A function that has a thread run a job, once the job before has ended. The block waits for the last.

    A job's exception is raised where it is waited for.
    """
    running: list[Future[None]] = []

    def wait() -> None:
        if running:
            running.pop().result()

    def start(job: Callable[[], None]) -> None:
        wait()
        running.append(pool.submit(job))

    with ThreadPoolExecutor(1) as pool:
        yield start
        wait()
