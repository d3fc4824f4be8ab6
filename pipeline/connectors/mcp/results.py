"""Reading hits and documents from a tool's result, whatever its shape."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...core.errors import DocumentUnavailable, SourceError
from ...core.source import text_digest
from ..http.json_paths import at, error_words, first_at, is_null, metadata_at, shown_paths, text_at
from ..http.markup import field_text
from ..http.templates import fill_url
from .arguments import joined_id

USUAL_FIELDS = {
    "id": ["id"],
    "title": ["title", "name"],
    "snippet": ["snippet", "excerpt", "description", "summary"],
    "text": ["text", "content", "body"],
    "url": ["url", "link", "uri"],
    "score": ["score"],
    "date": ["date"],
    "metadata": ["metadata"],
}
MADE_ID = "text:"
"""Begins the id of a hit that has none of its own, and is known by the digest of its text."""
_USUAL_LISTS = ("results", "hits", "items", "documents", "matches", "data")
_SDK_WRAPPER = "result"
"""The key under which the Python SDK puts any value that is not an object."""


@dataclass(frozen=True)
class ToolResult:
    """Reads a tool's raw `result` according to the source's `options`."""

    result: Mapping[str, Any]
    options: Mapping[str, Any]

    @property
    def texts(self) -> list[str]:
        """The text of each text block."""
        return [block["text"] for block in self.result["content"] if block["type"] == "text"]

    @cached_property
    def data(self) -> Any:
        """The structured content, or else the JSON in the text blocks; None if there is neither."""
        data = self.result.get("structuredContent")
        if isinstance(data, dict) and data.keys() == {_SDK_WRAPPER}:
            data = data[_SDK_WRAPPER]
        if data is not None and not _repeats_texts(data):
            return data
        parsed = [value for value in map(_parsed, self.texts) if value is not None]
        if len(parsed) > 1:
            return [item for value in parsed for item in (value if isinstance(value, list) else [value])]
        return parsed[0] if parsed else None

    @property
    def total(self) -> int | None:
        """The count of all matches, if the options say where it is."""
        total = str(at(self.data, self.options["total"])) if self.options["total"] else ""
        return int(total) if total.isdecimal() else None

    @property
    def notes(self) -> list[str]:
        """The notes in the result, if the tool is another fedmerge server."""
        notes = self.data.get("notes") if isinstance(self.data, dict) else None
        return [text for text in notes if isinstance(text, str)] if isinstance(notes, list) else []

    @property
    def why_partial(self) -> str:
        """Why the answer is partial, or an empty string if it is complete."""
        path = self.options["partial"]
        if not (path and isinstance(self.data, dict)) or at(self.data, path) in (
            None,
            False,
            "",
            "false",
            [],
        ):
            return ""
        failures = self.data.get("failures")
        if failures and isinstance(failures, dict):
            return "; ".join(f"{name}: {why}" for name, why in failures.items())
        return f"the tool's answer has {path} set"

    def hits(self, id_names: list[str]) -> list[dict[str, Any]]:
        """A search's hits. `id_names` are the arguments by which the fetch tool knows a document."""
        rows = [{"text": row} if isinstance(row, str) else row for row in self._rows()]
        hits = [self._hit(row, id_names) for row in rows]
        if hits and not any(hit["id"] for hit in hits):
            raise SourceError(f"a result has no id; set fields.id to one of {shown_paths(rows[0])}")
        return hits

    def piece(self) -> dict[str, Any]:
        """A fetched `text`, with whatever else the tool says of it."""
        paths = self.options["fetch_fields"]
        has_text = text_at(self.data, paths.get("text", USUAL_FIELDS["text"])) is not None
        if has_text and isinstance(self.data, dict):
            return self.data | {name: self._text(self.data, name, paths) for name in ("title", "text")}
        if words := self._complaint:
            raise DocumentUnavailable(f"the tool says: {words}")
        if "text" in paths:
            raise DocumentUnavailable(f"nothing is at fetch_fields.text; there is {shown_paths(self.data)}")
        embedded = [resource["text"] for resource in self._resources if "text" in resource]
        if not (texts := embedded or self.texts):
            raise DocumentUnavailable("the document is not text")
        return {"text": self._cleaned("text", "\n".join(texts))}

    @property
    def _resources(self) -> list[dict[str, Any]]:
        """The links to resources, and the embedded ones."""
        blocks = [block for block in self.result["content"] if block["type"] in ("resource_link", "resource")]
        return [block.get("resource", block) for block in blocks]

    @property
    def _complaint(self) -> str:
        return error_words([at(self.data, "error") or at(self.data, "errors")])

    def _rows(self) -> list[Any]:
        path = self.options["results"]
        rows = self._list_at(path, path.removeprefix(_SDK_WRAPPER)) if path else self._usual_list()
        if not rows and self._complaint:
            raise SourceError(f"the tool says: {self._complaint}")
        if rows is not None:
            return rows
        if self._resources and not path:
            return self._resources
        if self.data is None:
            return self._passages()
        raise SourceError(f"set `results` to the path of the hits; the answer has {shown_paths(self.data)}")

    def _list_at(self, *paths: str) -> list[Any] | None:
        found: Iterator[Any] = ([] if is_null(self.data, path) else at(self.data, path) for path in paths)
        return next((rows for rows in found if isinstance(rows, list)), None)

    def _usual_list(self) -> list[Any] | None:
        if not isinstance(self.data, dict):
            return self._list_at("")
        if (rows := self._list_at(*_USUAL_LISTS)) is not None:
            return rows
        # Where each hit is a block of its own, one hit is not in a list.
        paths = USUAL_FIELDS | self.options["fields"]
        has = {name for name in paths.keys() - {"metadata"} if first_at(self.data, paths[name]) is not None}
        return [self.data] if has & {"id", "url"} and has & {"title", "snippet", "text"} else None

    def _passages(self) -> list[str]:
        """The hits in plain text: each block, or its parts between the matches of `separator`."""
        texts = self.texts
        if self.result["content"] and not texts:
            raise SourceError("the answer holds no text")
        if self.options["separator"]:
            pattern = re.compile(self.options["separator"], re.MULTILINE)
            texts = [part for text in texts for part in pattern.split(text)[:: pattern.groups + 1]]
        found = [text.strip() for text in texts if text.strip()]
        if len(found) == 1 and re.fullmatch(self.options["nothing_found"], found[0]):
            return []
        if found and (self.options["results"] or self.options["fields"]):
            raise SourceError(f"the answer is not JSON: {found[0]}")
        return found

    def _hit(self, row: Any, id_names: list[str]) -> dict[str, Any]:
        fields = self.options["fields"]
        paths = USUAL_FIELDS | fields
        hit: dict[str, Any] = {name: self._text(row, name, fields) for name in ("title", "snippet", "text")}
        url = first_at(row, paths["url"])
        if "id" in fields:
            id = first_at(row, fields["id"])
        else:
            digest = text_digest("".join(hit.values()))
            choices = (joined_id(row, id_names), first_at(row, "id"), url, digest and MADE_ID + digest)
            id = next((choice for choice in choices if choice not in (None, "")), None)
        if "{id}" in paths["url"] and id is not None:
            url = fill_url(paths["url"], {"id": id})
        metadata = metadata_at(row, fields.get("metadata", "metadata"))
        hit |= {"date": first_at(row, paths["date"]), "metadata": metadata}
        return hit | {"id": "" if id is None else str(id), "url": url, "score": first_at(row, paths["score"])}

    def _text(self, row: Any, name: str, paths: Mapping[str, Any]) -> str:
        choices = [paths[name]] if name in paths else USUAL_FIELDS[name]
        return self._cleaned(name, next(filter(None, (text_at(row, path) for path in choices)), ""))

    def _cleaned(self, name: str, text: str) -> str:
        return field_text(text, name, self.options["markup"])


def _repeats_texts(data: Any) -> bool:
    items = data if isinstance(data, list) else [data]
    return bool(items) and all(isinstance(item, str) for item in items)


def _parsed(text: str) -> Any:
    with suppress(ValueError):
        if isinstance(value := json.loads(text), dict | list):
            return value
    return None
