"""Sources that a program hands over as objects: functions, and its own `Source`s."""

import inspect
from collections.abc import Awaitable
from itertools import islice
from typing import Any

from ..core.errors import DocumentUnavailable
from ..core.notes import mark_partial, note
from ..core.source import Document, Source
from .base import Hits, LiveSource


class FunctionSource(LiveSource):
    """A function from a query and k to dicts, and perhaps one from an id to its text."""

    options = {"search": str, "fetch": ""}
    takes_words = False

    def function(self, option: str) -> Any:
        """The user's `search` or `fetch`."""
        return self.setup.objects[option]

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """The first k that the function gives for the text as it was typed."""
        found = self._call("search", query, k)
        return list(islice(found, k)), None

    def document(self, id: str) -> Document:
        """What the `fetch` function gives, if there is one."""
        if not self.given["fetch"]:
            return super().document(id)
        if (text := self._call("fetch", id)) is None:
            raise DocumentUnavailable("no such document")
        return text if isinstance(text, Document) else Document(id, text)

    def _call(self, option: str, *arguments: object) -> Any:
        answer = self.function(option)(*arguments)
        return self._awaited(answer) if inspect.isawaitable(answer) else answer

    def _awaited(self, answer: Awaitable[Any]) -> Any:
        import asyncio  # Slow to import.

        return asyncio.run(asyncio.wait_for(answer, self.seconds_left()))


class OwnSource(LiveSource):
    """A `fedmerge.Source` of the user's, who also closes it."""

    options = {}
    takes_words = False

    @property
    def _source(self) -> Source:
        source: Source = self.setup.objects["search"]
        return source

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """Its results, with their hit count."""
        results = self._source.search(query, k)
        columns = {
            "id": results.ids,
            "score": results.scores,
            "title": results.titles,
            "snippet": results.snippets,
            "url": results.urls,
        }
        given = {name: values for name, values in columns.items() if values is not None}
        for text in results.notes:
            note(text)
        if results.partial:
            mark_partial(results.partial)
        hits = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
        return hits[:k], results.total

    def document(self, id: str) -> Document:
        """The document as the source gives it."""
        return self._source.fetch(id)
