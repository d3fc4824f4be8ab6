"""Closing sources and removing temporary files before a signal ends a command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SECONDS_TO_CLEAN_UP = 8.0


@contextmanager
def cleaning_up_on(*numbers: signal.Signals) -> Iterator[None]:
    """Have these signals unwind the block, and only then end the process as they usually do.

    A second signal, or a clean-up that hangs, ends it at once. An ignored signal, as under nohup, stays so.
    """
    process = os.getpid()
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != process:  # A forked child has nothing of ours to clean up.
            signal.raise_signal(number)
        received.append(number)
        timer = threading.Timer(_SECONDS_TO_CLEAN_UP, os.kill, (process, number))
        timer.daemon = True
        timer.start()
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    handled = [each for each in numbers if is_main and signal.getsignal(each) not in (signal.SIG_IGN, None)]
    before = {number: signal.signal(number, unwind) for number in handled}
    try:
        yield
    finally:
        if received:
            with suppress(OSError, ValueError):
                sys.stdout.flush()
            signal.raise_signal(received[0])
        for number, handler in before.items():
            signal.signal(number, handler)
