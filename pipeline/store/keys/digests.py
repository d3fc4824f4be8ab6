"""Digests of values and of input files."""

import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.files import replacing

_DIGITS = 16
_LARGE_INPUT_BYTES = 50_000_000
_CLOCK_TICK_SECONDS = 2


def digest(value: object) -> str:
    """A digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:_DIGITS]


def file_status(path: Path) -> tuple[int, ...]:
    """Numbers that change whenever the file does."""
    state = path.stat()
    return state.st_dev, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns


def content_digest(files: Sequence[Path], memo_folder: Path) -> str:
    """A digest of the files' bytes. Large inputs are read again only when their status changes."""
    try:
        memo = memo_folder / digest([file_status(path) for path in files])
        if memo.is_file() and len(known := memo.read_text()) == _DIGITS:
            return known
        states = [path.stat() for path in files]
        settled = all(time.time() - state.st_ctime > _CLOCK_TICK_SECONDS for state in states)
        content = digest([file_digest(path) for path in files])
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    if settled and sum(state.st_size for state in states) > _LARGE_INPUT_BYTES:
        with suppress(InputError), replacing(memo) as stream:
            stream.write(content.encode())
    return content


def folder_digest(folder: Path, files: Sequence[Path], memo_folder: Path) -> str:
    """A digest of these files' names and bytes. It keys stored vectors, so its form must never change."""
    return digest([list(map(str, files)), content_digest([folder / path for path in files], memo_folder)])


def visible_files(folder: Path) -> list[Path]:
    """The sorted relative paths of the files below a folder. Links are followed, and dot files left out."""

    def below(inner: Path, above: tuple[Path, ...]) -> Iterator[Path]:
        if inner.resolve() in above:  # A link that leads back up.
            return
        for path in inner.glob("[!.]*"):
            if path.is_dir():
                yield from below(path, (*above, inner.resolve()))
            elif path.is_file():
                yield path.relative_to(folder)

    return sorted(below(folder, ()))


def file_digest(path: Path) -> str:
    """A digest of one file's bytes."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
