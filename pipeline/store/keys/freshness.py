"""Checks that the code in memory matches its file, because a cache key describes the file."""

import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import cache_from_source
from pathlib import Path

from ...core.errors import InputError
from .digests import file_status

_awaited: dict[str, tuple[int, ...]] = {}
"""The status of each file that went into a key before it was imported."""


def loaded_files() -> set[str]:
    """The files of all imported modules."""
    specs = (getattr(module, "__dict__", {}).get("__spec__") for module in list(sys.modules.values()))
    return {spec.origin for spec in specs if isinstance(spec, ModuleSpec) and spec.origin}


def drop_stale_bytecode(path: Path) -> bool:
    """Delete a file's cached bytecode if it is stale, and return whether it was.

    Python itself misses an edit that is made within the same second and keeps the file's size.
    """
    if path.suffix != ".py":
        return False
    with suppress(OSError):
        cached = Path(cache_from_source(str(path)))
        loader = SourceFileLoader(path.stem, str(path))
        doubtful = cached.stat().st_mtime_ns <= path.stat().st_ctime_ns
        if doubtful and loader.get_code(path.stem) != loader.source_to_code(path.read_bytes(), str(path)):
            with suppress(OSError):
                cached.unlink()
            return True
    return False


def await_import(path: Path) -> None:
    """Record that a key covers this file, although it has not been imported yet."""
    _awaited[str(path)] = file_status(path)


def stop_awaiting(path: Path) -> None:
    """Record that the keyed version of the file has been imported, so later edits do no harm."""
    _awaited.pop(str(path), None)


def refuse_late_edits() -> None:
    """Raise an InputError if a module was edited after it was keyed and before it was imported."""
    for file in _awaited.keys() & loaded_files():
        if _awaited.pop(file) != file_status(Path(file)):
            raise InputError(f"{file} changed during the run; run again")
