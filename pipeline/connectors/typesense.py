"""Typesense."""

from collections.abc import Mapping
from typing import Any

from ..core.errors import DocumentUnavailable, InputError, QueryRefused, SourceError
from ..core.notes import mark_partial
from ..core.request import SearchRequest
from ..core.source import Document
from .base import Hits
from .http.any_word import asked_alone, united
from .http.json_paths import at, error_words
from .preset import Preset, searched, stored

_LONGEST_PAGE = 250
_FETCHED_AT_ONCE = 10


class Typesense(Preset):
    """A Typesense collection.

    It has no OR, so documents with all the words come first, then those with some.
    """

    title_field = ""  # It refuses a field that is not in the schema.
    _matches_any_word = True
    _ignores_punctuation = True

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Also refuse an address that names no collection."""
        super().check_options(options)
        if "/collections/" not in options["url"] and "${" not in options["url"]:
            raise InputError("url must end in /collections/NAME")

    def expand(self, base: str, names: dict[str, Any]) -> dict[str, Any]:
        """Everything goes through `/multi_search`, which takes long queries and search-only keys."""
        server, _, collection = base.rpartition("/collections/")
        return {
            "url": f"{server}/multi_search",
            "body": {
                "collection": collection,
                "q": "{query}",
                "query_by": ",".join(searched(names)),
                "per_page": "{k}",
                "page": "{page}",
                "prefix": False,
                "drop_tokens_threshold": 0,
            },
            "page_size": min(self.page_size, _LONGEST_PAGE),
            "syntax": "simple",
            "each_word": False,
            "results": "hits",
            "total": "found",
            # Its `text_match` packs several criteria into bits, and is no measure of relevance.
            "fields": stored(names | {"id": "id"}, "document."),
            "fetch_fields": stored(names, "document."),
        }

    def _find(self, request: SearchRequest, words: list[str]) -> Hits:
        """Search for all the words together, and for each alone if that finds fewer than k."""
        together, total = super()._find(request, words)
        words = [word for word in words if self._joined([word])]
        if len(words) <= 1:
            return together, total
        if len(together) >= request.k:
            return together, None
        apart, total = united(self._ids_by_word(asked_alone(words)))
        seen = {hit["id"] for hit in together}
        wanted = [hit["id"] for hit in apart if hit["id"] not in seen][: request.k - len(together)]
        return together + [self._hit(row) for row in self._by_ids(wanted)], total

    def fetch(self, id: str) -> Document | str | None:
        """The stored fields of one document."""
        for row in self._by_ids([id]):
            return self._document(id, row)
        raise DocumentUnavailable("the collection has no such document")

    def _answer(self, values: dict[str, Any]) -> Any:
        return self._answers([self._body(values)])[0]

    def _answers(self, searches: list[dict[str, Any]]) -> list[Any]:
        answers = self._json(self.url, {"searches": searches})["results"]
        for answer in answers:
            if words := self._quotable(error_words(answer)):
                refusal = QueryRefused if answer.get("code") in (400, 422) else SourceError
                raise refusal(f"the engine says: {words}")
            if why := self._why_partial(answer):
                mark_partial(why)
        return list(answers)

    def _ids_by_word(self, words: list[str]) -> list[Hits]:
        values = [{"query": self._joined([word]), "k": _LONGEST_PAGE, "page": 1} for word in words]
        answers = self._answers([self._body(each) | {"include_fields": "id"} for each in values])
        return [([self._hit(row) for row in answer["hits"]], answer["found"]) for answer in answers]

    def _by_ids(self, ids: list[str]) -> list[Any]:
        rows: dict[str, Any] = {}
        for start in range(0, len(ids), _FETCHED_AT_ONCE):
            batch = ids[start : start + _FETCHED_AT_ONCE]
            search = self._body({"query": "*", "k": len(batch), "page": 1})
            search["filter_by"] = f"id:[{','.join(map(_literal, batch))}]"
            rows |= {at(row, "document.id"): row for row in self._answers([search])[0]["hits"]}
        return [rows[id] for id in ids if id in rows]


def _literal(id: str) -> str:
    """Quote an id for a filter. Backticks cannot be escaped, so they are removed."""
    return "`" + id.replace("`", "") + "`"
