"""Threads for calls to sources.

ThreadPoolExecutor will not do: a call that never ends must hold up neither other calls nor the exit.
"""

import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")
_IDLE_SECONDS = 30
_Inbox = SimpleQueue[tuple[Callable[[], Any], Future[Any]]]


class Threads:
    """Daemon threads, as many as are needed. Calls that follow one another get the same thread."""

    def __init__(self) -> None:
        self._idle: list[_Inbox] = []
        self._process = os.getpid()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        """Start the call on an idle thread, or else on a new one."""
        if self._process != os.getpid():  # Threads do not survive a fork.
            self._idle = []
            self._process = os.getpid()
        try:
            inbox = self._idle.pop()
        except IndexError:
            inbox = SimpleQueue()
            threading.Thread(target=self._work, args=(inbox,), daemon=True).start()
        future: Future[T] = Future()
        inbox.put((call, future))
        return future

    def _work(self, inbox: _Inbox) -> None:
        while True:
            try:
                self._run(inbox, *inbox.get(timeout=_IDLE_SECONDS))
            except Empty:
                try:
                    return self._idle.remove(inbox)
                except ValueError:  # Taken just now, so a call is on its way.
                    continue

    def _run(self, inbox: _Inbox, call: Callable[[], T], future: Future[T]) -> None:
        try:
            deliver = partial(future.set_result, call())
        except BaseException as error:
            deliver = partial(future.set_exception, error)
        self._idle.append(inbox)
        deliver()


_SHARED = Threads()


def run_soon(job: Callable[[], T]) -> Future[T]:
    """Start the job on a daemon thread."""
    return _SHARED.submit(job)


class Relay:
    """Starts each job without waiting for another to end.

    Waking a thread costs more than a quick job does, so one is called at a time. Before it takes up a job,
    it calls the next if any are left; that one runs as soon as the first blocks, and may find them all done.
    """

    def __init__(self) -> None:
        self._start_afresh()

    def start(self, job: Callable[[], None]) -> None:
        """Have a daemon thread run the job, which must not raise."""
        if self._process != os.getpid():  # Threads do not survive a fork.
            self._start_afresh()
        self._jobs.append(job)
        self._call_thread()

    def _start_afresh(self) -> None:
        self._process = os.getpid()
        self._jobs: deque[Callable[[], None]] = deque()
        self._on_its_way = threading.Lock()

    def _call_thread(self) -> None:
        if self._jobs and self._on_its_way.acquire(blocking=False):
            try:
                run_soon(self._work)
            except BaseException:
                self._on_its_way.release()
                raise

    def _work(self) -> None:
        self._on_its_way.release()
        while job := self._next_job():
            with suppress(RuntimeError):  # If the system has no thread to give, this one does them all.
                self._call_thread()
            job()

    def _next_job(self) -> Callable[[], None] | None:
        try:
            return self._jobs.popleft()
        except IndexError:
            return None


def in_background(job: Callable[[], T]) -> "Future[T]":
    """Run the job on a daemon thread, which Ctrl-C need not wait for, and which has no query's deadline."""
    future: Future[T] = Future()

    def settle() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=settle, daemon=True).start()
    return future
