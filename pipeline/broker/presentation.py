"""A merged result as the hit that a user sees."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..connectors.base import LiveSource
from ..connectors.urls import filled_link
from ..core.source import Results
from ..retrieval.analysis import Analyzer
from ..retrieval.snippets import match_spans_of_each
from .copies import Copy
from .reply import Hit


def hit_of(source: LiveSource, results: Results, position: int, score: float, original: object = None) -> Hit:
    """The result at this position of the source's answer."""
    shown = (results.titles, results.snippets, results.urls)
    title, snippet, url = (part[position] if part else "" for part in shown)
    id = results.ids[position]
    link = filled_link(source.given.get("link", ""), id, title)
    return Hit(id, source.name, title, snippet, link or url, score, original=original)


def with_matches(hits: Sequence[Hit], query: str, analyzer: Analyzer) -> list[Hit]:
    """The hits, with the places of the query's words in their titles and snippets."""
    spans = match_spans_of_each([text for hit in hits for text in (hit.title, hit.snippet)], query, analyzer)
    return [
        replace(hit, title_matches=tuple(in_title), snippet_matches=tuple(in_snippet))
        for hit, in_title, in_snippet in zip(hits, spans[::2], spans[1::2], strict=True)
    ]


_MOST_HITS = 10_000
_MOST_CHARACTERS = 50_000_000


class Shown:
    """The most recently shown hits, within a bound on their number and their text."""

    def __init__(self) -> None:
        self._hits: OrderedDict[tuple[str, str], dict[str, Any]] = OrderedDict()
        self._characters = 0
        self._lock = threading.Lock()

    def add(self, copy: Copy) -> None:
        """Remember a hit, and forget the oldest if there is no room."""
        with self._lock:
            if copy.name in self._hits:
                self._forget(copy.name)
            self._hits[copy.name] = copy.hit
            self._characters += len(copy.hit["text"])
            while len(self._hits) > _MOST_HITS or self._characters > _MOST_CHARACTERS:
                self._forget(next(iter(self._hits)))

    def get(self, source: str, id: str) -> dict[str, Any] | None:
        """The hit, if it is remembered."""
        with self._lock:
            return self._hits.get((source, id))

    def _forget(self, name: tuple[str, str]) -> None:
        self._characters -= len(self._hits.pop(name)["text"])
