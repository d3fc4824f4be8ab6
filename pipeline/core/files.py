"""File locks, atomic writes, and owner-only permissions."""

import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import filelock

from .errors import InputError

OWNER_ONLY = stat.S_IRWXU
_OTHERS = stat.S_IRWXG | stat.S_IRWXO
_POLL_SECONDS = 0.01


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Hold the lock file at `path` against other processes and threads, and remove it afterwards.

    The lock ends with its process, and a forked child does not inherit it.
    Without `wait`, raise BlockingIOError if the lock is taken.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(blocking=wait, poll_interval=_POLL_SECONDS)
    except filelock.Timeout:
        raise BlockingIOError(f"{path} is locked") from None
    try:
        yield
    finally:
        # Only on Unix does filelock leave the file behind. Removing it before the release is safe,
        # because a waiter that gets the lock on a removed file tries again.
        if lock.is_locked and isinstance(lock, filelock.UnixFileLock):
            with suppress(OSError):
                path.unlink()
        lock.release()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open `path` for an atomic write. It keeps its old content unless the block ends without an error."""
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
            return
        target = path.resolve()
        # The name is fixed, so that the next writer overwrites the draft that a killed one left.
        draft = target.with_name(f".{target.name}.draft")
        with locked(target.with_name(f".{target.name}.write")):
            try:
                with draft.open("wb") as stream:
                    yield stream
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def is_private(settings: Mapping[str, Any]) -> bool:
    """Whether an artifact with these recorded settings is a live sample, or derives from one."""
    return bool(settings.get("federation"))


def is_exposed(path: Path) -> bool:
    """Whether anyone but the owner has any permission on a file or folder."""
    with suppress(OSError):
        return bool(path.stat().st_mode & _OTHERS)
    return False


def tighten(path: Path) -> None:
    """Make a file, or a folder and its contents, owner-only. Entries that cannot be changed are skipped."""
    inside = [entry for entry in path.rglob("*") if not entry.is_symlink()]
    for entry in (path, *inside):
        with suppress(OSError):
            entry.chmod(stat.S_IMODE(entry.stat().st_mode) & ~_OTHERS)
