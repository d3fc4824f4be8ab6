"""Writing a file so that it appears whole or not at all."""

import fcntl
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO

from .errors import InputError


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock at `path`. Without `wait`, raise BlockingIOError if another process has it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with path.open("a") as handle:
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            if not _is_at(handle, path):  # The last holder removed the file while we waited on it.
                continue
            try:
                yield
            finally:
                if _is_at(handle, path):
                    path.unlink()
            return


def _is_at(handle: IO[str], path: Path) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(handle.fileno()), path.stat())
    return False


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open `path` for writing. It keeps its old content unless the block ends without an error."""
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
            return
        target = path.resolve()
        # Under one name, the next writer takes over what a killed one left.
        draft = target.with_name(f".{target.name}.draft")
        with locked(draft):
            with draft.open("wb") as stream:
                yield stream
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


OWNER_ONLY = stat.S_IRWXU
_OTHERS = stat.S_IRWXG | stat.S_IRWXO


def is_private(settings: Mapping[str, Any]) -> bool:
    """Whether an artifact with these recorded settings is a live sample, or derives from one."""
    return bool(settings.get("federation"))


def is_exposed(path: Path) -> bool:
    """Whether anyone but its owner has a right to a file or folder."""
    with suppress(OSError):
        return bool(path.stat().st_mode & _OTHERS)
    return False


def tighten(path: Path) -> None:
    """Leave a file, or a folder with all in it, to its owner. What this user may not change stays."""
    inside = [entry for entry in path.rglob("*") if not entry.is_symlink()]
    for entry in (path, *inside):
        with suppress(OSError):
            entry.chmod(stat.S_IMODE(entry.stat().st_mode) & ~_OTHERS)
