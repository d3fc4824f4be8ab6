"""Building stages, and telling the user of those that were cached or failed."""

import importlib
import logging
import multiprocessing
import sys
import traceback
from collections.abc import Iterable, Sequence
from datetime import datetime

import luigi
import pyarrow as pa
from luigi.scheduler import Scheduler
from luigi.worker import TaskProcess, Worker, fork_lock

from pipeline.core.errors import InputError, SourceError

from .stages.base import Stage


def announce_cached(stages: Iterable[Stage], started: datetime) -> None:
    """Print a line for each stage that was built before this run started."""
    for stage in stages:
        if stage.complete() and stage.artifact.created < started and not stage.context.quiet:
            stage.artifact.announce("cached")


def announce_notes(notes: Iterable[str]) -> None:
    """Print each note on a line of its own."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def preload(stages: Iterable[Stage]) -> None:
    """Load once what each forked worker would load for itself, unless all is cached."""
    if not all(stage.complete() for stage in stages):
        importlib.import_module("scipy.sparse")
        pa.array([])  # Arrow imports pandas, if it is installed, at its first conversion.


def allow_nested_build() -> None:
    """Luigi holds a lock while it forks a task, so a build inside that task would wait for ever."""
    if isinstance(multiprocessing.current_process(), TaskProcess) and fork_lock.locked():
        fork_lock.release()


def build_here(stages: Sequence[Stage], workers: int) -> None:
    """Build the stages, and raise what stops one. Luigi's settings and logging stay as they are."""
    if workers > 1:
        preload(stages)
        allow_nested_build()
        _try_in_parallel(stages, workers)
    for stage in stages:  # One that failed in a worker fails again here, with its own exception.
        stage.run_here()


def _try_in_parallel(stages: Sequence[Stage], workers: int) -> None:
    logger = logging.getLogger("luigi-interface")
    was_disabled = logger.disabled
    logger.disabled = True
    options = {"keep_alive": False, "no_install_shutdown_handler": True}
    try:
        with Worker(Scheduler(), worker_processes=workers, **options) as worker:
            for stage in stages:
                worker.add(stage)
            worker.run()
    finally:
        logger.disabled = was_disabled


def report_failures(kind: type[luigi.Task]) -> None:
    """Let tasks of this kind report their failure: in one line, when the fault is in the input."""
    for event in (luigi.Event.FAILURE, luigi.Event.BROKEN_TASK, luigi.Event.PROCESS_FAILURE):
        kind.event_handler(event)(_report)
    logging.getLogger("luigi-interface").addFilter(lambda record: not _is_failure_of(kind, record))


def _report(task: luigi.Task, error: BaseException | str) -> None:
    if isinstance(error, InputError | SourceError | str):
        print(f"error: {error}", file=sys.stderr)
    else:
        traceback.print_exception(error)


def _is_failure_of(kind: type[luigi.Task], record: logging.LogRecord) -> bool:
    task = record.args[-1] if isinstance(record.args, tuple) and record.args else None
    return "Worker %s failed" in str(record.msg) and isinstance(task, kind)
