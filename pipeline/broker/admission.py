"""Running searches for an event loop: a few at a time, not counting those that wait for a slow source."""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from ..core.threads import run_soon

T = TypeVar("T")
BUSY = "the server has too many requests waiting; try again shortly"
_MOST_WORKING = 40
_MOST_QUEUED = 10_000
_TURN: ContextVar[object] = ContextVar("turn", default=None)


class _Admission:
    """Jobs that hold a turn, each on a thread, and a queue of those that wait for one without a thread."""

    def __init__(self) -> None:
        self.start_afresh()

    def start_afresh(self) -> None:
        self.queue: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self.working: set[object] = set()
        self._lock = threading.Lock()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self.queue.append((partial(copy_context().run, _in_turn, future, job), future))
        self._admit()
        return future

    def release(self, turn: object) -> None:
        self.working.discard(turn)
        self._admit()

    def _admit(self) -> None:
        while admitted := self._next():
            try:
                run_soon(partial(self._run, *admitted))
            except RuntimeError as error:  # The system has no thread to give.
                self.working.discard(admitted[1])
                admitted[1].set_exception(error)

    def _next(self) -> tuple[Callable[[], Any], Future[Any]] | None:
        with self._lock:
            while self.queue and len(self.working) < _MOST_WORKING:
                job, future = self.queue.popleft()
                if future.set_running_or_notify_cancel():
                    self.working.add(future)
                    return job, future
        return None

    def _run(self, job: Callable[[], Any], future: Future[Any]) -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)
        finally:
            self.release(future)


def _in_turn(turn: object, job: Callable[[], T]) -> T:
    _TURN.set(turn)
    return job()


_ADMISSION = _Admission()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_ADMISSION.start_afresh)  # Threads do not survive a fork.


async def in_turn(job: Callable[[], T]) -> T:
    """Run the job on a thread when its turn comes. If the caller is cancelled before that, it never runs."""
    import asyncio  # Slow to import, and loaded already if this runs.

    return await asyncio.wrap_future(_ADMISSION.submit(job))


def is_busy() -> bool:
    """Whether so many jobs are queued that a server should refuse more."""
    return len(_ADMISSION.queue) >= _MOST_QUEUED


def has_turn() -> bool:
    """Whether the current job keeps another from starting."""
    return _TURN.get() in _ADMISSION.working


def give_up_turn() -> None:
    """Let another job start. The caller must be waiting for something that has a limit of its own."""
    _ADMISSION.release(_TURN.get())
