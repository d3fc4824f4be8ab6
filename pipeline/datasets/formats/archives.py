"""Unpacks zip and tar archives, and caches their files by the archive's content."""

import json
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from stat import S_ISLNK
from typing import IO

from ...core.errors import InputError
from ...core.files import locked
from ...store.keys.digests import content_digest
from ..listing import Listing, listed
from . import binary

ENDING = re.compile(r"(?i)\.(zip|tar(\.\w+)?|t[gxa]z|tbz2?|tzst)$")
_FORMAT = 1
_MOST_MEMBERS = 2_000_000
_CHUNK_BYTES = 1 << 20
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)

_Members = Iterator[tuple[str, IO[bytes] | None]]
"""Each member's name and content. A link or a device has no content."""


def is_archive(path: Path) -> bool:
    """Whether the content or the name is that of a zip or tar. Unpacking reports a damaged one."""
    return bool(ENDING.search(path.name)) or binary.binary_form(path) in (binary.ZIP, binary.TAR)


def unpacked(path: Path, data_folder: str) -> Listing:
    """Unpack an archive into the data folder, under the digest of its bytes, and list its files."""
    data_dir = Path(data_folder or _scratch().name)
    content = content_digest([binary.rereadable(path)], data_dir / "digests")
    folder = data_dir / ".unpacked" / f"{_FORMAT}-{content}"
    try:
        if not folder.is_dir():
            with locked(folder.with_suffix(".lock")):
                if not folder.is_dir():
                    _place(path, folder)
        links = json.loads((folder / "links.json").read_text())
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise InputError(f"cannot unpack {path}: {error}") from error
    listing = listed(folder / "files")
    listing.leave_out(links, "a link or device in an archive")
    return listing


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that replaces a missing data folder until the process ends."""
    return tempfile.TemporaryDirectory()


def _place(path: Path, folder: Path) -> None:
    draft = folder.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        (draft / "files").mkdir(parents=True)
        links = _unpack(path, draft / "files")
        (draft / "links.json").write_text(json.dumps(links))
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _unpack(path: Path, root: Path) -> list[str]:
    """Write the regular files, and return the names of the other members."""
    members = _zip_members(path) if binary.binary_form(path) == binary.ZIP else _tar_members(path)
    packed_bytes = binary.rereadable(path).stat().st_size
    written = 0
    links = []
    for count, (name, content) in enumerate(members):
        if count >= _MOST_MEMBERS:
            raise InputError(f"{path} holds more than {_MOST_MEMBERS:,} files; unpack it yourself")
        if content is None:
            links.append(name)
            continue
        with _new_file(root, name, path) as target:
            while chunk := content.read(_CHUNK_BYTES):
                written += len(chunk)
                binary.check_growth(path, packed_bytes, written)
                target.write(chunk)
    return links


def _new_file(root: Path, name: str, archive: Path) -> IO[bytes]:
    inner = PurePosixPath(name.replace("\\", "/"))
    if inner.is_absolute() or ".." in inner.parts:
        raise InputError(
            f"{archive}: the member {name!r} points outside the archive; pack it again with relative paths"
        )
    target = root / inner
    if target.exists():
        raise InputError(f"{archive} holds {name!r} twice")
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.open("wb")


def _zip_members(path: Path) -> _Members:
    with binary.seekable(path) as file, zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if S_ISLNK(member.external_attr >> 16):  # The upper half holds the Unix mode.
                yield member.filename, None
            elif not member.filename.endswith(("/", "\\")):
                with archive.open(member.filename) as content:
                    yield member.filename, content


def _tar_members(path: Path) -> _Members:
    with binary.unpacked(path) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
        for member in archive:
            if not member.isdir():
                yield member.name, archive.extractfile(member) if member.isfile() else None
        stream.read(_CHUNK_BYTES)  # Reaches the compression's checksum, which tar stops short of.
