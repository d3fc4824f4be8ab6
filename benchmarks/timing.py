"""The time and memory of a command, with all the processes that it starts."""

import compileall
import os
import shlex
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

PACKAGES = ("fedmerge", "pipeline", "tasks")
_SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    gigabytes: float


def compile_packages(project: Path) -> None:
    """Compile the code as installing it does, so that no timed run pays for that."""
    for package in PACKAGES:
        compileall.compile_dir(project / package, quiet=1)


def measure(label: str, *command: object) -> Usage:
    """Run the command and print a row of what it used."""
    os.sync()  # What the last command wrote is not this one's to wait for.
    words = list(map(str, command))
    with tempfile.TemporaryFile("w+") as log:
        before, started = os.times(), time.perf_counter()
        process = subprocess.Popen(words, stdout=log, stderr=log)
        ended = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            peak = pool.submit(_peak_memory, psutil.Process(process.pid), ended)
            try:
                process.wait()
                seconds, after = time.perf_counter() - started, os.times()
            finally:
                ended.set()
        if process.returncode:
            log.seek(0)
            raise SystemExit(f"{shlex.join(words)} failed:\n{log.read()}")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    usage = Usage(seconds, cpu, peak.result() / 1e9)
    print(f"{label:<24}{seconds:8.1f} s{cpu:8.1f} s of CPU{usage.gigabytes:7.2f} GB", flush=True)
    return usage


def _peak_memory(root: psutil.Process, ended: threading.Event) -> int:
    peak = 0
    while not ended.wait(_SAMPLE_SECONDS):
        with suppress(psutil.NoSuchProcess):
            peak = _raised_peak(peak, root)
    return peak


def _raised_peak(peak: int, root: psutil.Process) -> int:
    """Forked workers share pages, which the proportional set size counts once. Only Linux reports it.

    Reading it takes time from the command, so that is done only if the resident sizes, which are no less,
    add up to more than the peak.
    """
    processes = [root, *root.children(recursive=True)]
    if _total(processes, lambda process: process.memory_info().rss) <= peak:
        return peak
    return max(peak, _total(processes, _proportional_size))


def _proportional_size(process: psutil.Process) -> int:
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.rss))


def _total(processes: list[psutil.Process], size: Callable[[psutil.Process], int]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += size(process)
    return total
