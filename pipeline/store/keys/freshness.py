"""Whether the code in memory is that of its file, which is what a key describes."""

import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import cache_from_source
from pathlib import Path

from ...core.errors import InputError
from .digests import file_status

_awaited: dict[str, tuple[int, ...]] = {}
"""The status of each file that was keyed before its import."""


def loaded_files() -> set[str]:
    """The files of all imported modules."""
    specs = (getattr(module, "__dict__", {}).get("__spec__") for module in list(sys.modules.values()))
    return {spec.origin for spec in specs if isinstance(spec, ModuleSpec) and spec.origin}


def drop_stale_bytecode(path: Path) -> bool:
    """Python misses an edit that keeps a file's size within one second. Whether this file had one."""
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
    """Note that a key covers this file, though it has not been imported yet."""
    _awaited[str(path)] = file_status(path)


def stop_awaiting(path: Path) -> None:
    """Note that the file has been imported as it was keyed, so that later edits do no harm."""
    _awaited.pop(str(path), None)


def refuse_late_edits() -> None:
    """Refuse a result if a module was keyed, then edited, and only then imported."""
    for file in _awaited.keys() & loaded_files():
        if _awaited.pop(file) != file_status(Path(file)):
            raise InputError(f"{file} changed during the run; run again")
