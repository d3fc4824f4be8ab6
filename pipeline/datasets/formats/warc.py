"""Web archives: the pages of a WARC file, and the extracted texts of a WET file."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .binary import form_of, unpacked
from .html import html_to_text
from .tables import Records
from .text import LONGEST_LINE

_CONTENT = ("response", "resource", "conversion")
_CHARSET = re.compile(r"""(?i)charset\s*=\s*["']?([\w-]+)""")
_META_BYTES = 2048


def warc_documents(path: Path, encoding: str, source_field: str) -> Records:
    """Yield each page with its record's number. An image or other non-text page is an empty document."""
    from warcio.archiveiterator import WARCIterator
    from warcio.exceptions import ArchiveLoadFailed

    number = 0
    with unpacked(path) as stream:
        try:
            for number, record in enumerate(WARCIterator(stream), 1):
                if record.rec_type in _CONTENT:
                    yield number, _document(record, f"{path}, record {number}", encoding, source_field)
        except (ArchiveLoadFailed, AttributeError):  # The latter is for a record that lacks a header.
            raise InputError(f"{path}, record {number + 1}: not a well-formed WARC record") from None


def _document(record: Any, where: str, encoding: str, source_field: str) -> dict[str, str]:
    headers = record.rec_headers
    kind = (record.http_headers or headers).get_header("Content-Type", "").lower()
    body = _body(record, where)
    title = ""
    text = ""
    if not form_of(body) and re.search(r"^$|text/|html|xml|json", kind):
        text = _decoded(body, kind, encoding).strip()
    if not kind.startswith("text/plain"):
        title, text = html_to_text(text)
    document = {
        "id": headers.get_header("WARC-TREC-ID") or headers.get_header("WARC-Record-ID", "").strip("<>"),
        "title": title,
        "text": text,
        "url": headers.get_header("WARC-Target-URI", ""),
    }
    return document | ({"source": headers.get_header(source_field, "")} if source_field else {})


def _body(record: Any, where: str) -> bytes:
    body = record.content_stream().read(LONGEST_LINE + 1)
    if len(body) > LONGEST_LINE:
        raise InputError(f"{where}: longer than {LONGEST_LINE:,} bytes")
    record.raw_stream.read(LONGEST_LINE)
    if getattr(record.raw_stream, "limit", 0):
        raise InputError(f"{where}: the file ends inside the record; is it cut short?")
    return body


def _decoded(body: bytes, kind: str, encoding: str) -> str:
    """Decode a page by the charset in its HTTP header or markup, then UTF-8, `encoding` and Windows-1252."""
    declared = _CHARSET.findall(f"{kind} {body[:_META_BYTES].decode('latin-1')}")
    for name in (*declared, "utf-8-sig", encoding):
        with suppress(LookupError, UnicodeError):
            return body.decode(name)
    return body.decode("cp1252", "replace")
