"""Reading a file's title and text, by its format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...datasets.formats.text import LONGEST_DOCUMENT
from ..page_text import html_page, markdown_page, split_heading
from ..results import clean
from .decoding import decoded
from .office import pdf_to_text, word_to_text
from .rst import rst_to_text

_TEXT_FORMS: dict[str, Callable[[str], tuple[str, str]]] = {
    **dict.fromkeys((".txt", ".text", ".adoc", ".org"), split_heading),
    **dict.fromkeys((".md", ".markdown", ".mdx"), markdown_page),
    **dict.fromkeys((".rst", ".rest"), rst_to_text),
    **dict.fromkeys((".html", ".htm", ".xhtml"), html_page),
}
_BINARY_FORMS = {".pdf": pdf_to_text, ".docx": word_to_text}
_REVISIONS: dict[object, int] = {markdown_page: 2, html_page: 2}
"""Increase a reader's number when its text changes. Indexes then read the files of its formats again."""
_PACKED_ENDING = re.compile(r"(?i)\.(gz|bz2|xz|zst)$")
# Not every file without an ending, as keys and passwords are kept in such files.
_CUSTOMARY_NAME = re.compile(
    r"(?i)(readme|changelog|changes|news|notes|todo|faq|install|authors|licen[cs]e|copying|copyright)"
    r"(\.debian)?"
)
_LONGEST_REASON = 200


@dataclass(frozen=True)
class Content:
    """A file's title and text. `fault` is why the file is skipped, and `caveat` is a warning about it."""

    title: str = ""
    text: str = ""
    fault: str = ""
    caveat: str = ""


def format_of(name: str) -> str:
    """The extension that decides how the file is read, or an empty string if its format is unsupported."""
    bare = _PACKED_ENDING.sub("", name)
    if _CUSTOMARY_NAME.fullmatch(bare):
        return ".txt"
    ending = bare[bare.rfind(".") :].lower()
    return ending if ending in _TEXT_FORMS or ending in _BINARY_FORMS else ""


def reader_stamp(name: str) -> str:
    """What the revision of the file's reader adds to its stamp. The first revision adds nothing."""
    form = format_of(name)
    revision = _REVISIONS.get(_TEXT_FORMS.get(form) or _BINARY_FORMS.get(form))
    return f" reader {revision}" if revision else ""


def read_file(path: Path, encoding: str) -> Content:
    """Read a file of a supported format. An unreadable file gives a `fault` and raises no error."""
    try:
        title, text, caveat = _read(path, encoding)
    except ImportError:  # The installation's fault must not be recorded as the file's.
        raise
    except Exception as error:  # Parsers raise errors of every kind.
        return Content(fault=_reason(error, path))
    title = " ".join(title.split()) or Path(_PACKED_ENDING.sub("", path.name)).stem
    return Content(clean(title), clean(text[:LONGEST_DOCUMENT]), caveat=caveat)


def _read(path: Path, encoding: str) -> tuple[str, str, str]:
    form = format_of(path.name)
    if form in _BINARY_FORMS:
        title, text = _BINARY_FORMS[form](path)
        return title, text, _caveat(text, "")
    source, guess = decoded(path, encoding)
    title, text = _TEXT_FORMS[form](source)
    return title, text, _caveat(source, guess)


def _caveat(text: str, guess: str) -> str:
    if len(text) > LONGEST_DOCUMENT:
        return f"only its first {LONGEST_DOCUMENT:,} characters are searched"
    return f"its encoding was guessed to be {guess}; if that is wrong, set `encoding`" if guess else ""


def _reason(error: Exception, path: Path) -> str:
    said = str(error).replace(str(path), "it")
    reason = said if isinstance(error, InputError) else f"cannot read it: {said or type(error).__name__}"
    return clean(" ".join(reason.split()))[:_LONGEST_REASON]
