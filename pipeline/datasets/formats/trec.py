"""Reads TREC's SGML documents and topics, and XML topics."""

import html
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...core.errors import InputError
from .html import html_to_text
from .tables import Records
from .text import LONGEST_LINE, head, numbered_lines

_TAG = re.compile(r"</?[A-Za-z][^<>]*>|<!--[^<>]*-->|<!\[CDATA\[|\]\]>")
_NOT_CONTENT = re.compile(r"<(docno|docoldno|docid|dochdr|script|style)\b.*?</\1>", re.IGNORECASE | re.DOTALL)
_LABEL = re.compile(r"^\s*(Number|Topic|Description|Narrative|Summary|Concept\(s\)):", re.IGNORECASE)
_SAME_FIELD = ("title query text content", "desc description question", "narr narrative")
_TOPIC_IDS = ("num", "number", "id", "qid", "docno", "identifier")
_WEB_PAGE = re.compile(r"<(?:dochdr>|html[\s>]|!doctype\s+html)", re.IGNORECASE)
_WEB_HEADER = re.compile(r"<(docno|docoldno|docid|dochdr)\b.*?</\1>", re.IGNORECASE | re.DOTALL)


def trec_documents(path: Path, encoding: str, source_field: str) -> Records:
    """Read every `<DOC>`. Those that are web pages go through the HTML parser."""
    for number, block in _blocks(path, encoding, "doc"):
        record = {
            "id": _element(block, "docno") or _attribute(block),
            "text": _content(block),
            "url": (_element(block, "url") or _element(block, "dochdr")).partition(" ")[0],
        }
        yield number, record | ({"source": _element(block, source_field)} if source_field else {})


def _content(block: str) -> str:
    if _WEB_PAGE.search(block):
        page = _WEB_HEADER.sub(" ", block[block.index(">") + 1 :])
        return " ".join(html_to_text(page.replace("<![CDATA[", "").replace("]]>", ""))).strip()
    return html.unescape(_TAG.sub(" ", _NOT_CONTENT.sub(" ", block))).strip()


def trec_topics(path: Path, encoding: str, field: str) -> Records:
    """Topics in `<top>`, `<topic>` or, as NTCIR has them, `<query>`."""
    element = "top(?:ic)?" if re.search(r"(?i)<top(?:ic)?[\s>]", head(path, encoding)) else "query"
    return _topics(path, encoding, field, element)


def document_topics(path: Path, encoding: str, field: str) -> Records:
    """Topics that are marked up as TREC documents."""
    return _topics(path, encoding, field, "doc")


def _topics(path: Path, encoding: str, field: str, element: str) -> Records:
    for number, block in _blocks(path, encoding, element):
        inside = block[block.index(">") + 1 :]
        parts = []
        for name in (field or "title").lower().split("+"):
            same = next((group.split() for group in _SAME_FIELD if name in group.split()), [])
            parts.append(_first_element(inside, [name, *same]) or ("" if field else _loose_text(inside)))
            if not parts[-1]:
                raise InputError(
                    f"{path}, line {number}: the topic has no <{name}>; choose another field with "
                    "--topic-field"
                )
        yield number, {"id": _attribute(block) or _first_element(inside, _TOPIC_IDS), "text": " ".join(parts)}


def _first_element(block: str, names: Iterable[str]) -> str:
    return next(filter(None, (_element(block, name) for name in names)), "")


def _loose_text(inside: str) -> str:
    """The text of a topic that has no element but its id."""
    rest = re.sub(rf"(?is)<({'|'.join(_TOPIC_IDS)})>.*?</\1>", " ", inside)
    if re.search(r"<[A-Za-z]", rest):
        return ""
    return " ".join(html.unescape(_TAG.sub(" ", rest)).split())


def _blocks(path: Path, encoding: str, element: str) -> Iterator[tuple[int, str]]:
    opening, closing = re.compile(rf"(?i)<{element}(?:\s[^<>]*)?>"), re.compile(rf"(?i)</{element}\s*>")
    pending: list[str] = []
    size = 0
    for number, line in numbered_lines(path, encoding):
        *ended, rest = closing.split(line) if "</" in line else [line]
        for piece in ended:
            block, pending, size = "".join([*pending, piece]), [], 0
            starts = list(opening.finditer(block))
            if len(starts) != 1:
                raise InputError(f"{path}, line {number}: opening and closing tags do not pair up")
            yield number, block[starts[0].start() :]
        if pending or opening.search(rest):
            pending.append(rest)
            if (size := size + len(rest)) > LONGEST_LINE:
                raise InputError(f"{path}, line {number}: no closing tag within {LONGEST_LINE:,} characters")
    if pending:
        raise InputError(f"{path} ends inside a record; is it cut short?")


def _element(block: str, name: str) -> str:
    """An element's text. If the closing tag is missing, as in TREC topics, the next tag ends the element."""
    name = re.escape(name)
    opened = re.search(rf"(?i)<{name}(?:\s[^<>]*)?>", block)
    if not opened:
        return ""
    rest = block[opened.end() :]
    end = re.search(rf"(?i)</{name}\s*>", rest) or _TAG.search(rest)
    return " ".join(
        html.unescape(_LABEL.sub("", _TAG.sub(" ", rest[: end.start() if end else None]))).split()
    )


def _attribute(block: str) -> str:
    match = re.match(r"""(?i)<\w+[^<>]*?\s(?:number|num|id|qid|topic_id)\s*=\s*(["'])(.*?)\1""", block)
    return html.unescape(match[2]).strip() if match else ""
