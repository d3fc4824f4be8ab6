"""Less time in Python's garbage collector."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_rarely() -> None:
    """For a command that owns its process. Imports make no garbage, and the exit frees all memory anyway."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@contextmanager
def collecting_only_new() -> Iterator[None]:
    """Meanwhile the collector skips all that exists already, such as the imported libraries.

    A forked worker would otherwise copy every page that those lie on, just to look at them.
    """
    if gc.get_freeze_count():  # The application does this itself.
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
