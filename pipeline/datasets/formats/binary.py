"""Reads the bytes of users' files, including pipes and compressed files, and detects binary formats."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...core.errors import InputError

PARQUET = "a Parquet file"
WORKBOOK = "an Excel workbook"
ZIP = "a zip archive"
TAR = "a tar archive"
WARC = "a WARC file"
_FORMS = {
    PARQUET: rb"PAR1[\x00-\x08\x15-\x1f]",
    ZIP: rb"PK(\x03\x04|\x05\x06)",
    TAR: rb".{257}ustar(\x00|  \x00)",
    WARC: rb"WARC/\d\.\d+\r?\n",
    "a PDF file": rb"%PDF-\d",
    "an SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\x00",
    "an old Excel or Word file": rb"\xd0\xcf\x11\xe0",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP",
    "a sound or video file": rb"RIFF....(WAVE|AVI )|ID3[\x02-\x04]|OggS\x00|\x00...ftyp",
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "an Arrow file": rb"ARROW1\x00|\xff\xff\xff\xff..\x00\x00",
    "a NumPy array": rb"\x93NUMPY",
    "an HDF5 file": rb"\x89HDF",
    "a Python pickle": rb"\x80[\x02-\x05][\x95}\](c]",
    "a program": rb"\x7fELF",
    "a Git LFS pointer": rb"version https://git-lfs",
}
_ZIPPED_FORMS = {
    "xl/workbook.xml": WORKBOOK,
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "META-INF/manifest.xml": "an OpenDocument file",
}
_SIGNATURE_BYTES = 512
_BUFFER_BYTES = 1 << 16
_MOST_LAYERS = 3
_FREE_BYTES = 64_000_000
_MAX_EXPANSION = 100
_copies: dict[tuple[int, int, int], IO[bytes]] = {}


def rereadable(path: Path) -> Path:
    """Return a path that can be read repeatedly.

    A pipe is copied to a file that lasts until the process ends.
    """
    mode = path.stat().st_mode
    if not (stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
        return path
    if _pipe_state(path) not in _copies:
        copy = tempfile.NamedTemporaryFile(prefix="piped-")  # noqa: SIM115
        with path.open("rb") as pipe:
            shutil.copyfileobj(pipe, copy)
        copy.flush()
        _copies[_pipe_state(path)] = copy
    return Path(_copies[_pipe_state(path)].name)


def forget_pipe(path: Path) -> None:
    """Drop the copy of a named pipe, so that it is read again.

    Its modification time does not show that there is new content, because a writer waits for a reader.
    """
    if path.is_fifo() and path.resolve().exists():
        _copies.pop(_pipe_state(path), None)


def _pipe_state(path: Path) -> tuple[int, int, int]:
    """Identify a pipe's content. A named pipe that is written again has a new time, and is read again."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns


@contextmanager
def unpacked(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file and decompress it if necessary. Read errors become an InputError."""
    try:
        with rereadable(path).open("rb") as file:
            stream = file
            for _ in range(_MOST_LAYERS):
                start = stream.peek(_SIGNATURE_BYTES)
                opener = next(
                    (opener for sign, opener in _DECOMPRESSORS.items() if re.match(sign, start)), None
                )
                if opener is None:
                    break
                stream = io.BufferedReader(_Decompressor(opener, stream, file, path), _BUFFER_BYTES)
            yield stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error


@contextmanager
def seekable(path: Path) -> Iterator[IO[bytes]]:
    """Open the decompressed bytes as a seekable file, for formats that are read from their end."""
    with unpacked(path) as stream:
        if stream.seekable():
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            yield copy


def binary_form(path: Path) -> str:
    """Name a file's binary format after decompression, as in "a PDF file". Return "" if none is detected."""
    with unpacked(path) as stream:
        form = form_of(stream.peek(_SIGNATURE_BYTES))
    if form == ZIP:
        with seekable(path) as file, suppress(zipfile.BadZipFile):
            names = zipfile.ZipFile(file).namelist()
            return next((kind for name, kind in _ZIPPED_FORMS.items() if name in names), ZIP)
    return form


def form_of(start: bytes) -> str:
    """The binary format that these first bytes indicate, or ""."""
    return next((form for form, sign in _FORMS.items() if re.match(sign, start, re.DOTALL)), "")


def check_growth(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    """Reject a file that expands far more than real text does, before it fills the memory."""
    if unpacked_bytes > max(_FREE_BYTES, _MAX_EXPANSION * packed_bytes):
        raise InputError(
            f"{path} unpacks to more than {_MAX_EXPANSION} times its size, which is the limit; if you "
            "trust the file, unpack it yourself"
        )


class _Decompressor(io.RawIOBase):
    """Decompresses one layer, and checks the output's size against the bytes read from the file so far."""

    def __init__(self, opener: Callable[[Any], Any], packed: IO[bytes], file: IO[bytes], path: Path) -> None:
        self._opener = opener
        self._packed = packed
        self._file = file
        self._path = path
        self._source: Any = None
        self._given = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            if self._source is None:
                self._source = self._opener(self._packed)
            data = self._source.read(min(len(buffer), _BUFFER_BYTES))
        except InputError:
            raise
        except ValueError as error:
            raise OSError(str(error)) from error
        self._given += len(data)
        check_growth(self._path, self._file.tell(), self._given)
        buffer[: len(data)] = data
        return len(data)


def _open_zstd(packed: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(packed, "zstd")


def _open_compress(packed: IO[bytes]) -> Any:
    import uncompresspy

    return uncompresspy.LZWFile(packed)


_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _open_zstd,
    rb"\x1f\x9d": _open_compress,
}
