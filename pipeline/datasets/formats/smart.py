"""Reads documents and topics in the SMART format, whose fields start with marks such as `.I` and `.W`."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ...core.errors import InputError
from .tables import Records
from .text import LONGEST_LINE, numbered_lines

_SMART_MARK = re.compile(r"\.(?:I\s+(\S+)|([A-Z]))\s*")
_SMART_NAMES = {"title": "T", "author": "A", "text": "W", "keywords": "K", "bibliography": "B"}


def smart_documents(path: Path, encoding: str, source_field: str) -> Records:
    """Read each record's title, authors, abstract and keywords. Citations, notes and dates are skipped."""
    for number, fields in _smart(path, encoding):
        record = {"id": fields["I"], "title": fields.get("T", ""), "text": _smart_text(fields, "A+W+K")}
        yield number, record | ({"source": _smart_text(fields, source_field)} if source_field else {})


def smart_topics(path: Path, encoding: str, field: str) -> Records:
    """Read topics from the fields that `field` names, or else from the same fields as documents."""
    for number, fields in _smart(path, encoding):
        text = _smart_text(fields, field or "T+A+W+K")
        if field and not text:
            raise InputError(f"{path}, line {number}: the topic has no --topic-field {field}")
        if text or fields["I"] != "0":  # Some files close with an empty record 0.
            yield number, {"id": fields["I"], "text": text}


def _smart_text(fields: dict[str, str], names: str) -> str:
    letters = (_SMART_NAMES.get(name.lower(), name.upper().lstrip(".")) for name in names.split("+"))
    return "\n".join(filter(None, (fields.get(letter) for letter in letters)))


def _smart(path: Path, encoding: str) -> Iterator[tuple[int, dict[str, str]]]:
    start, letter = 0, ""
    fields: dict[str, list[str]] = {}
    size = 0
    for number, line in chain(numbered_lines(path, encoding), [(0, ".I end")]):
        mark = _SMART_MARK.fullmatch(line) if line[0] == "." else None
        if mark and mark[1]:
            if fields:
                yield start, {name: "".join(text).strip() for name, text in fields.items()}
            start, letter, fields = number, "W", {"I": [mark[1]]}
            size = 0
        elif mark:
            letter = mark[2]
        elif fields:
            fields.setdefault(letter, []).append(line)
            size += len(line)
            if size > LONGEST_LINE:
                raise InputError(
                    f"{path}, line {start}: the record is longer than {LONGEST_LINE:,} characters"
                )
