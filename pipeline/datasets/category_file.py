"""Reads a file of categories: a table of paths, of parents or of levels, or nested JSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .columns import NO_IDS, Columns
from .formats.json_rows import json_value
from .formats.pairs import Note
from .formats.tables import starts_as_json
from .formats.text import head
from .listing import some_of
from .side_files import side_table

Row = tuple[str, dict[str, str]]
"""A place in the file, and its values by role."""
_COLUMNS = Columns(
    "",
    {
        "topic": "topic topics category categories path level1 name",
        "words": "words word keywords keyword terms term probes",
        "collections": "collections collection sources source",
        "subtopic": "subtopic subtopics subcategory subcategories level2",
        "subsubtopic": "subsubtopic subsubcategory level3",
        "parent": "parent parentid parenttopic parentcategory parentname broader",
        "id": "id topicid categoryid code",
    },
    ("topic",),
)
_LEVELS = ("topic", "subtopic", "subsubtopic")
_CONTENTS = ("words", "collections")
_CHILDREN = ("children", "subtopics", "subcategories", "topics", "categories")
_NO_PARENT = ("", "0", "-1", "-", "null", "none", "root")
_DEEPEST = 100


def category_rows(path: Path, encoding: str, note: Note) -> list[Row]:
    """Read each category's row. Its `topic` is the whole path, and it may have `words` and `collections`."""
    if starts_as_json(head(path, encoding)) and not _is_by_column(value := json_value(path, encoding)):
        unread: dict[str, None] = {}
        rows = list(_nested_rows(_unwrapped(value), [], path, unread))
        if unread:
            note(f"{path.name} has fields that are not read: {some_of(unread)}")
    elif (table := side_table(path, _COLUMNS, encoding, NO_IDS, note)) is not None:
        rows = [(f"{path}, line {number}", record) for number, record in table]
    else:
        raise InputError(f"{path}: expected a header with the columns topic, and words or collections")
    for _, record in rows:
        if record["topic"]:
            record["topic"] = "/".join(filter(None, map(record.get, _LEVELS)))
    if any(record.get("id") for _, record in rows) and not any("parent" in record for _, record in rows):
        note(f"{path.name} has ids but no column named parent, so the ids are not read")
    parents = _Parents(rows)
    rows = [(where, record | {"topic": parents.whole_path(where, record)}) for where, record in rows]
    if parents.without_row:
        note(f"{path.name} names parents that have no row, which are added: {some_of(parents.without_row)}")
    return rows


class _Parents:
    """Finds the row that a parent's id or name refers to."""

    def __init__(self, rows: list[Row]) -> None:
        self.without_row: dict[str, None] = {}
        self._by_id = {record["id"]: record for _, record in rows if record.get("id")}
        self._by_name: dict[str, dict[str, dict[str, str]]] = {}
        for _, record in rows:
            alike = self._by_name.setdefault(record["topic"].casefold(), {})
            alike[record.get("parent", "").casefold()] = record

    def whole_path(self, where: str, record: dict[str, str]) -> str:
        """The category's name after those of its ancestors. A parent that has no row is at the top."""
        names = [record["topic"]]
        while names[0] and (parent := self._parent(where, record)):
            if names[0].casefold().startswith(f"{parent['topic'].casefold()}/"):  # It is a path already.
                names[0] = names[0][len(parent["topic"]) + 1 :]
            names.insert(0, parent["topic"])
            record = parent
            if len(names) > _DEEPEST:
                raise InputError(f"{where}: the parents of {names[-1]} form a cycle")
        return "/".join(names)

    def _parent(self, where: str, record: dict[str, str]) -> dict[str, str] | None:
        name = record.get("parent", "")
        if name in self._by_id:
            return self._by_id[name]
        rows = [row for row in self._by_name.get(name.casefold(), {}).values() if name]
        if len(rows) > 1:
            raise InputError(f"{where}: several topics are named {name}; give the parent's whole path")
        if rows:
            return rows[0]
        if name.lower() in _NO_PARENT:
            return None
        if self._by_id and name.isdecimal():
            raise InputError(f"{where}: no topic has the parent's id, {name}")
        if "/" not in name:
            self.without_row[name] = None
        return {"topic": name}


def _is_by_column(value: Any) -> bool:
    """Whether JSON holds a table column by column, as pandas writes it."""
    if not isinstance(value, dict) or len(roles := _COLUMNS.match(value) or {}) < 2:
        return False
    topics = value[roles["topic"][0]]
    return isinstance(topics, list | dict) and _is_text(
        list(topics.values()) if isinstance(topics, dict) else topics
    )


def _unwrapped(value: Any) -> Any:
    """If the top object's only key holds a list of records, that key is not a category."""
    if isinstance(value, dict) and len(value) == 1:
        [inner] = value.values()
        if isinstance(inner, list) and all(isinstance(one, dict) and _COLUMNS.match(one) for one in inner):
            return inner
    return value


def _nested_rows(value: Any, above: list[str], path: Path, unread: dict[str, None]) -> Iterator[Row]:
    """Yield the rows of a JSON value that describes the category at `above`, or the categories below it."""
    if len(above) > _DEEPEST:
        raise InputError(f"{path}: the JSON is nested too deeply")
    if _is_text(value):
        yield _row(path, {"topic": "/".join(above), "words": _joined(value, " ")})
    elif isinstance(value, list):
        for element in value:
            yield from _nested_rows(element, above, path, unread)
    else:
        yield from _object_rows(value, above, path, unread)


def _object_rows(
    members: dict[str, Any], above: list[str], path: Path, unread: dict[str, None]
) -> Iterator[Row]:
    """An object is a record that names its category, or else its keys name the subcategories."""
    texts = {key: value for key, value in members.items() if _is_text(value)}
    roles = Columns("", _COLUMNS.usual, ()).match(texts) or {}
    if "topic" in roles and isinstance(texts[roles["topic"][0]], list):
        del roles["topic"]
    is_record = "topic" in roles
    if not is_record:  # A subcategory may well be called Code or Sources.
        roles = {
            role: [key] for role, [key] in roles.items() if above and role in _CONTENTS and key.islower()
        }
    record = {
        role: _joined(texts[key], ";" if role == "collections" else " ") for role, [key] in roles.items()
    }
    own = [*above, record["topic"]] if is_record else above
    if own:
        yield _row(path, record | {"topic": "/".join(own)})
    for key, value in members.items():
        if [key] in roles.values():
            continue
        if key.lower() in _CHILDREN:
            names = _joined(value, "\n").splitlines() if _is_text(value) else None
            yield from _nested_rows(value if names is None else dict.fromkeys(names), own, path, unread)
        elif is_record or (roles and isinstance(value, str)):
            unread[key] = None
        else:
            yield from _nested_rows(value, [*own, key], path, unread)


def _row(path: Path, record: dict[str, str]) -> Row:
    return f"{path}, topic {record['topic'][:80]!r}", record


def _is_text(value: Any) -> bool:
    return not any(isinstance(one, list | dict) for one in (value if isinstance(value, list) else [value]))


def _joined(value: Any, separator: str) -> str:
    parts = value if isinstance(value, list) else [value]
    return separator.join(str(part).strip() for part in parts if part is not None)
