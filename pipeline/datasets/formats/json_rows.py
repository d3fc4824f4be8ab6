"""Reading JSON as rows: one object per line, an array of objects, or one object that holds the records."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..columns import Columns
from .text import LONGEST_LINE, numbered_lines, pieces

Rows = Iterator[tuple[int, dict[str, Any]]]
"""The line number of each row, and its values by column name."""
_Member = tuple[int, str, Any]
_JSON = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
_MARK = re.compile(r"[^\s\x1a]")
_MOST_FIELDS = 1000
"""An object with more members than this is a mapping from ids to records, not a single record."""
_FEW_FIELDS = 20


def json_rows(path: Path, columns: Columns, encoding: str) -> Rows:
    """Yield the rows of a file in any supported layout. Arrays and mappings from ids are streamed."""
    scanner = _Scanner(path, encoding)
    if scanner.next_mark() == "[":
        elements = scanner.elements()
        if columns.is_list:
            elements = ((line, {"text": one} if isinstance(one, str) else one) for line, one in elements)
        yield from _objects(elements, path)
    else:
        yield from _from_object(scanner, columns, encoding)


def json_value(path: Path, encoding: str) -> Any:
    """The value that makes up a JSON file, or a list of the values if it has several, as JSONL does."""
    values = [value for _, value in _Scanner(path, encoding).values()]
    return values[0] if len(values) == 1 else values


def _from_object(scanner: "_Scanner", columns: Columns, encoding: str) -> Rows:
    """Yield the rows of a file that starts with an object, after working out its layout."""
    path = scanner.path
    line = scanner.line
    rest = scanner.members()
    members = list(islice(rest, _MOST_FIELDS))
    first = {key: value for _, key, value in members}
    if len(members) == _MOST_FIELDS:
        yield from _keyed(chain(members, rest), columns)
        scanner.end()
    elif scanner.line == line and scanner.next_mark():
        yield from _objects(_line_values(path, encoding), path)
    elif scanner.next_mark():
        yield from _objects(chain([(line, first)], scanner.values()), path)
    elif columns.match(first):
        yield from _objects(((line, row) for row in _by_column(first, columns, path)), path)
    elif lists := [key for key, value in first.items() if _holds_objects(value)]:
        if len(lists) > 1:
            raise InputError(f"{path} holds several lists of records ({', '.join(lists[:3])}); keep one")
        yield from _objects(((line, row) for row in first[lists[0]]), path)
    elif _has_ids(first):
        yield from _keyed(iter(members), columns)
    else:
        yield line, first


def _objects(values: Iterator[tuple[int, Any]], path: Path) -> Rows:
    for number, row in values:
        if not isinstance(row, dict):
            raise InputError(f"{path}, line {number}: expected a JSON object with named fields")
        yield number, (row["metadata"] | row) if isinstance(row.get("metadata"), dict) else row


def _line_values(path: Path, encoding: str) -> Iterator[tuple[int, Any]]:
    for number, line in numbered_lines(path, encoding):
        try:
            yield number, _JSON.decode(line)
        except (ValueError, RecursionError):
            raise InputError(f"{path}, line {number}: expected one JSON object on each line") from None


def _by_column(table: dict[str, Any], columns: Columns, path: Path) -> list[dict[str, Any]]:
    """Return the rows of a table stored by column, as in `{"id": [...], "text": [...]}` or by pandas."""
    ids = table[(columns.match(table) or {})[columns.required[0]][0]]
    if _holds_objects(ids):  # The key of a list of records, such as `queries`, may be a column's name too.
        return list(ids)
    if not isinstance(ids, list | dict):
        return [table]
    held: dict[str, Any] = {name: values for name, values in table.items() if isinstance(values, type(ids))}
    if any(len(values) != len(ids) for values in held.values()):
        raise InputError(f"{path}: its columns differ in length; give every column one value for each record")
    if isinstance(ids, dict):
        return [{name: values.get(key) for name, values in held.items()} for key in ids]
    return [{name: values[key] for name, values in held.items()} for key in range(len(ids))]


def _holds_objects(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _has_ids(members: dict[str, Any]) -> bool:
    """Return whether the keys look like ids rather than the field names of a single record."""
    if len(members) > _FEW_FIELDS or all(isinstance(value, dict) for value in members.values()):
        return True
    return sum(bool(re.search(r"\d", key)) for key in members) > len(members) / 2


def _keyed(members: Iterator[_Member], columns: Columns) -> Rows:
    """Yield the rows of `{id: text}` or `{id: {fields}}`. The key is the id, unless the fields have one."""
    key_role, value_role, *_ = *columns.usual, "id", "text"
    for number, key, value in members:
        fields = value if isinstance(value, dict) else {value_role: value}
        yield number, fields if key_role in (columns.match(fields) or ()) else fields | {key_role: key}


class _Scanner:
    """A streaming JSON parser that keeps about one value in memory.

    ijson would not do here: it gives no line numbers for messages, and rejects the NaN that real files
    contain.
    """

    def __init__(self, path: Path, encoding: str) -> None:
        self.path = path
        self.line = 1
        self._pieces = pieces(path, encoding)
        self._text = ""
        self._at = 0

    def next_mark(self) -> str:
        """Skip white space and return the next character, or an empty string at the end of the file."""
        while not (mark := _MARK.search(self._text, self._at)):
            self._move(len(self._text))
            if not self._extend():
                return ""
        self._move(mark.start())
        return mark[0]

    def elements(self) -> Iterator[tuple[int, Any]]:
        """Yield the line and value of each element of the array that makes up the file."""
        for _ in self._items("[", "]"):
            yield self.line, self._value()
        self.end()

    def members(self) -> Iterator[_Member]:
        """Yield the line, key and value of each member of the object that starts here."""
        for _ in self._items("{", "}"):
            line = self.line
            key = str(self._value())
            self._take(":")
            yield line, key, self._value()

    def values(self) -> Iterator[tuple[int, Any]]:
        """Yield the line and value of each remaining top-level value."""
        while self.next_mark():
            yield self.line, self._value()

    def end(self) -> None:
        """Raise an InputError if any text remains."""
        if self.next_mark():
            raise self._error("more text after the end of the JSON")

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        while self.next_mark() != closing:
            yield
            if self.next_mark() != closing:
                self._take(",")
        self._take(closing)

    def _take(self, mark: str) -> None:
        if self.next_mark() != mark:
            raise self._error(f"broken JSON (expected {mark!r})")
        self._at += 1

    def _value(self) -> Any:
        self.next_mark()
        while True:
            try:
                value, end = _JSON.raw_decode(self._text, self._at)
            except RecursionError:
                raise self._error("the JSON is nested too deeply") from None
            except json.JSONDecodeError as error:
                if self._extend():
                    continue
                self._move(error.pos)
                raise self._error(f"broken JSON ({error.msg})") from None
            # A number at the end of a piece may continue in the next piece.
            if end < len(self._text) or not self._extend():
                self._move(end)
                return value

    def _extend(self) -> bool:
        """Read more text, or return False at the end. The buffer doubles, so long values parse quickly."""
        held = len(self._text) - self._at
        if held > LONGEST_LINE:
            raise self._error(f"a JSON value is broken, or longer than {LONGEST_LINE:,} characters")
        more = []
        added = 0
        for piece in self._pieces:
            more.append(piece)
            added += len(piece)
            if added > min(held, LONGEST_LINE - held):
                break
        if more:
            self._text = "".join([self._text[self._at :], *more])
            self._at = 0
        return bool(more)

    def _move(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def _error(self, what: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {what}")
