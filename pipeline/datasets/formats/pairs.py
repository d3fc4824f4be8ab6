"""The formats shared by judgments and runs: headerless rows, and JSON that nests documents under queries."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..columns import Columns, KnownIds
from ..listing import some_of
from .preview import comparable, with_matching_ids
from .tables import Records, read_table
from .text import LONGEST_NAME, head, numbered_lines, read_text

Note = Callable[[str], None]
Fit = Callable[[list[str]], float]
"""Scores how well a line's cells fit a format, from 0 (not at all) to 1 (the usual layout)."""
_WHITE_SPACE = " "
_SEPARATORS = ("\t", ",", ";", "|", _WHITE_SPACE)
_SAMPLED_LINES = 200
_LONGEST_JSON = 200_000_000
_NESTED = re.compile(r'\s*\{\s*"(?!metadata")(?:[^"\\]|\\.)*"\s*:\s*\{\s*["}]')
_MTEB_METADATA = "mteb_model_meta"
_Entries = tuple[tuple[str, Any], ...]
"""The members of a JSON object, in order and with any repeats."""
_JSON = json.JSONDecoder(object_pairs_hook=tuple, parse_int=str, parse_float=str, parse_constant=str)


def named_records(
    path: Path, columns: Columns, encoding: str, fit: Fit, known: KnownIds, note: Note
) -> Records | None:
    """Read a file with a header, or return None. A comment above plain rows never counts as a header."""
    start = head(path, encoding)
    if re.match(r"\s*# [^\t,;|\n]*\n", start) and not columns.named:
        first = next((line for line in start.split("\n") if line.strip() and not _is_comment(line)), "")
        if fit(first.split()) == 1:
            return None
    return read_table(path, with_matching_ids(path, columns, encoding, known, note), encoding)


def plain_rows(path: Path, encoding: str, fit: Fit, note: Note) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line, split at the separator under which the first lines fit best."""
    start = [line for line in head(path, encoding).split("\n")[:_SAMPLED_LINES] if line.strip()]
    sample = [line for line in start if not _is_comment(line)]
    # Where every line is a row that starts with #, that is part of the ids.
    has_comments = bool(sample) or not all(fit(line.split()) == 1 for line in start)
    separator = _best_separator(sample or start, fit)
    commented_rows = []
    for number, line in numbered_lines(path, encoding):
        if has_comments and _is_comment(line):
            if fit(_cells(line, separator)) == 1:
                commented_rows.append(number)
        elif not line.startswith("sep=") and (cells := _cells(line, separator)):
            yield number, cells
    if commented_rows:
        note(
            f"{path.name}: {len(commented_rows)} rows start with # and are left out as comments, "
            f"such as line {commented_rows[0]}"
        )


def is_nested(path: Path, encoding: str) -> bool:
    """Whether a file starts like {"query": {"document": value}}, the form of ranx, BEIR and pytrec_eval."""
    return bool(_NESTED.match(head(path, encoding)))


def nested_rows(
    path: Path, encoding: str, known: KnownIds, note: Note
) -> Iterator[tuple[str, str, str, str]]:
    """Yield the location, query, document and value of each entry. Repeated keys are all kept."""
    for query, documents in _queries_in(_json_entries(path, encoding), path, known, note):
        where = f"{path}, query {query[:40]!r}"
        if not isinstance(documents, tuple):
            raise InputError(f"{where}: expected an object that gives each document a number")
        for document, value in documents:
            yield where, _clean_key(query), _clean_key(document), str(value)


def check_ids(query: str, document: str, where: str) -> None:
    """Reject an id that is empty or too long."""
    if not (query and document):
        raise InputError(f"{where}: the {'document' if query else 'query'} has no id")
    if len(query) > LONGEST_NAME or len(document) > LONGEST_NAME:
        raise InputError(f"{where}: an id is longer than {LONGEST_NAME:,} characters")


def is_number(text: str) -> bool:
    """Whether Python reads the text as a number."""
    try:
        float(text)
    except ValueError:
        return False
    return True


def _queries_in(entries: _Entries, path: Path, known: KnownIds, note: Note) -> _Entries:
    """The queries of nested JSON. MTEB puts them under a subset and a split, beside the model's metadata."""
    results = tuple(entry for entry in entries if entry[0] != _MTEB_METADATA)
    parts = dict(_parts(results, "")) if len(results) < len(entries) or _depth(results) > 3 else {"": results}
    if len(parts) > 1:
        queries = set(map(comparable, known.names()))
        fitting = [name for name, own in parts.items() if any(comparable(id) in queries for id, _ in own)]
        if len(fitting) != 1:
            raise InputError(
                f"{path} holds several sets of results ({some_of(fitting or parts)}); "
                "save the one that you need as its own file"
            )
        note(f"{path.name} holds {some_of(parts)}; {fitting[0]} is read, because its queries match")
        return parts[fitting[0]]
    return next(iter(parts.values()), ())


def _parts(entries: _Entries, name: str) -> Iterator[tuple[str, _Entries]]:
    """Yield each object that maps queries to documents, with the keys that lead to it."""
    if _depth(entries) <= 2 or not all(isinstance(value, tuple) for _, value in entries):
        yield name, entries
        return
    for key, value in entries:
        if value:
            yield from _parts(value, f"{name}/{key}".lstrip("/"))


def _depth(value: Any) -> int:
    """The number of nested objects, along the first members that are not empty."""
    depth = 0
    while isinstance(value, tuple):
        depth += 1
        value = next((inner for _, inner in value if inner != ()), () if value else None)
    return depth


def _json_entries(path: Path, encoding: str) -> _Entries:
    text = read_text(path, encoding, _LONGEST_JSON + 1)
    if len(text) > _LONGEST_JSON:
        raise InputError(
            f"{path}: the JSON is longer than {_LONGEST_JSON:,} characters; save it in TREC's format"
        )
    try:
        entries: _Entries = _JSON.decode(text.rstrip("\x1a \n"))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not one JSON object ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    return entries


def _clean_key(key: str) -> str:
    """Strip a key and replace lone surrogates, which JSON allows but UTF-8 does not."""
    return key.encode(errors="replace").decode().strip()


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _best_separator(sample: list[str], fit: Fit) -> str:
    """Choose the separator that fits best. On a tie, one that is in every line gives the clearest error."""

    def merit(separator: str) -> tuple[float, bool]:
        divided = [line for line in sample if separator == _WHITE_SPACE or separator in line]
        fitting = sum(fit(_cells(line, separator)) for line in divided)
        return fitting, all(separator in line for line in sample)

    return max(_SEPARATORS, key=merit)


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip()
    if '"' in line and _is_quoted(line, separator):
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif separator == _WHITE_SPACE:
        return line.split()
    else:
        cells = line.split(separator)
    filled = [stripped for cell in cells if (stripped := cell.strip())]
    # A query and a grade with nothing between them must not pass for a query and a document.
    if len(filled) == 2 and len(cells) == 3 and not cells[1].strip() and is_number(filled[1]):
        return [filled[0], "", filled[1]]
    return filled


def _is_quoted(line: str, separator: str) -> bool:
    """Whether a line uses CSV quoting. In tab- or space-separated files, a quote is usually part of an id."""
    return separator not in ("\t", _WHITE_SPACE) or line.startswith('"') or '""' in line
