"""Writes a job's output folder, so that either all of its files are replaced or none is."""

import os
import shutil
import signal
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.files import replacing

_PARTIAL = "partial"


def check_out(out: str | Path) -> None:
    """Reject an output folder that cannot be written, before any work is done."""
    nearest = next(path for path in (Path(out), *Path(out).parents) if os.path.exists(path))
    if not nearest.is_dir():
        raise InputError(f"--out {out} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {out} cannot be written")


@contextmanager
def replacing_files(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a scratch folder, and then move all of its files to `folder` together.

    Any of `names` that was not written is removed from `folder`.
    """
    with tempfile.TemporaryDirectory() as scratch:
        yield Path(scratch)
        written = sorted(path.name for path in Path(scratch).iterdir())
        # Each file takes its place only as `drafts` closes, when all have been written.
        with ExitStack() as last_step, ExitStack() as drafts:
            for name in written:
                stream = drafts.enter_context(replacing(folder / name))
                with Path(scratch, name).open("rb") as source:
                    shutil.copyfileobj(source, stream)
                stream.flush()
            last_step.enter_context(_uninterrupted())
            _remove(folder, [name for name in names if name not in written])


@contextmanager
def grid_folder(out: Path, names: Sequence[str], whole: bool) -> Iterator[Path]:
    """Yield the folder for a grid's files.

    A grid with failed cells goes to `partial/` if earlier files exist. A complete grid removes `partial/`.
    """
    has_earlier = any((out / name).exists() for name in names)
    yield out / _PARTIAL if has_earlier and not whole else out
    if whole:
        _remove(out / _PARTIAL, names)
        with suppress(OSError):
            (out / _PARTIAL).rmdir()


def _remove(folder: Path, names: Sequence[str]) -> None:
    for name in names:
        if (folder / name).is_file():
            (folder / name).unlink()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
