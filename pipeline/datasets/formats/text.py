"""Decodes users' text files, detects their markup, and enforces the limits on their size."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from ...core.errors import InputError, NotTextError
from .binary import WARC, binary_form, form_of, unpacked

LONGEST_LINE = 50_000_000
LONGEST_DOCUMENT = 20_000_000
LONGEST_QUERY = 100_000
LONGEST_NAME = 10_000
"""The longest id, URL, source name or collection name."""
_MOST_REPEATS = 1_100_000  # A spreadsheet may export all of its 1,048,576 rows, most of them empty.
_HEAD_CHARACTERS = 32_000
_PIECE_CHARACTERS = 1 << 20
_SNIFFED_BYTES = 512
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", re.IGNORECASE)
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19]")
_MARKUP_SIGNATURES = {
    "json": r'\A\s*(?:\[\s*)?\{\s*"',
    "smart": r"\A(?:.*\n){0,12}?\.I\s+\S+\s*\n\.[A-Z]\s*\n",
    "trec topics": r"(?i)(?:^|>)[ \t]*<top(?:ic)?[\s>]|\A\s*(?:<[^<>]*>\s*){0,4}<query[\s>]",
    "trec documents": r"(?i)(?:^|>)[ \t]*<doc[\s>]",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def lines(path: Path, encoding: str = "") -> Iterator[str]:
    """Yield every line, with newlines normalised. An encoding that the file declares overrides `encoding`."""
    previous = ""
    repeats = 0
    with _opened(path, encoding) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(LONGEST_LINE + 1), ""), 1):
            if len(line) > LONGEST_LINE:
                raise InputError(f"{path}, line {number}: longer than {LONGEST_LINE:,} characters")
            repeats = repeats + 1 if line == previous or line.isspace() else 0
            if repeats > _MOST_REPEATS:
                raise InputError(f"{path}, line {number}: over {_MOST_REPEATS:,} blank or repeated lines")
            previous = line
            yield line if line.isascii() else _checked(line, path, number)


def numbered_lines(path: Path, encoding: str = "") -> Iterator[tuple[int, str]]:
    """The lines that are not blank, without the end-of-file mark of old DOS files."""
    numbered = enumerate(lines(path, encoding), 1)
    return ((number, line) for number, line in numbered if not line.isspace() and line[0] != "\x1a")


def pieces(path: Path, encoding: str = "") -> Iterator[str]:
    """The text in pieces of a bounded size, for forms that may be one long line."""
    line = 1
    with _opened(path, encoding) as stream:
        while piece := stream.read(_PIECE_CHARACTERS):
            yield piece if piece.isascii() else _checked(piece, path, line)
            line += piece.count("\n")


def utf8_pieces(path: Path, encoding: str = "") -> Iterator[bytes]:
    """Like `pieces`, but as UTF-8 bytes. Decoding is skipped for as long as the file is plain ASCII."""
    done = 0
    with _opened(path, encoding) as stream:
        while stream.encoding == "utf-8":
            piece = bytes(stream.buffer.read(_PIECE_CHARACTERS))
            if not piece:
                return
            if not piece.isascii() or b"\r" in piece:
                break
            yield piece
            done += 1
    yield from map(str.encode, islice(pieces(path, encoding), done, None))


def read_text(path: Path, encoding: str = "", limit: int = -1) -> str:
    """The whole text, or its first `limit` characters."""
    with _opened(path, encoding) as stream:
        text = stream.read(limit)
    return text if text.isascii() else _checked(text, path, 1)


def head(path: Path, encoding: str = "") -> str:
    """The start of a file, for recognising it; empty if it is not text.

    Faults in its encoding are left for the real reading.
    """
    try:
        with _opened(path, encoding) as stream:
            return stream.read(_HEAD_CHARACTERS)
    except NotTextError:
        return ""


def markup_form(path: Path, encoding: str) -> str:
    """Detect a markup format, or return "". If several match, the one that appears first in the file wins."""
    if binary_form(path) == WARC:
        return "warc"
    start = head(path, encoding)
    found = {
        name: match.start()
        for name, sign in _MARKUP_SIGNATURES.items()
        if (match := re.search(sign, start, re.MULTILINE))
    }
    return min(found, key=found.__getitem__, default="")


def _checked(text: str, path: Path, first_line: int) -> str:
    try:
        text.encode()
    except UnicodeEncodeError as error:
        line = first_line + text.count("\n", 0, error.start)
        raise InputError(
            f"{path}, line {line}: not UTF-8 text; convert it to UTF-8 or, for a data file, "
            "give --encoding or the method's parameter encoding"
        ) from None
    return text


@contextmanager
def _opened(path: Path, encoding: str) -> Iterator[io.TextIOWrapper]:
    try:
        with unpacked(path) as raw:
            start = raw.peek(_SNIFFED_BYTES)[:_SNIFFED_BYTES]
            if form_of(start):
                raise NotTextError(
                    f"{path} is {binary_form(path)}, which cannot be read here; convert it to a text format"
                )
            encoding = _encoding(start, encoding)
            if _is_binary(start.decode(encoding, "replace")):
                raise NotTextError(f"{path} is not text, but binary data of an unknown form")
            yield io.TextIOWrapper(raw, encoding, "surrogateescape")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from error


def _is_binary(start: str) -> bool:
    """Whether there are too many control characters for text, which may have a few stray ones."""
    return len(_CONTROLS.findall(start)) > max(2, len(start) / 25)


def _encoding(start: bytes, given: str) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if len(start) > 3 and start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    declared = _DECLARED.match(start)
    return declared[1].decode() if declared else given or "utf-8"
