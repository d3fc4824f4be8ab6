"""Meilisearch."""

from typing import Any

from ..core.notes import note
from ..core.request import SearchRequest
from .base import Hits
from .preset import Preset, stored

_WORDS_READ = 10


class Meilisearch(Preset):
    """A Meilisearch index. It has no OR, so it drops the commonest words until it has enough hits."""

    max_results = 1000
    _ignores_punctuation = True

    def expand(self, base: str, names: dict[str, Any]) -> dict[str, Any]:
        """Search with `/search` and fetch with `/documents`.

        The engine's hit count is an estimate, so is unused.
        """
        return {
            "url": f"{base}/search",
            "body": {
                "q": "{query}",
                "limit": "{k}",
                "offset": "{offset}",
                "showRankingScore": True,
                "matchingStrategy": "frequency",
            },
            "syntax": "simple",
            "results": "hits",
            "fields": stored(names) | {"score": "_rankingScore"},
            "fetch_url": f"{base}/documents/{{id}}",
            "fetch_fields": stored(names),
        }

    def _find(self, request: SearchRequest, words: list[str]) -> Hits:
        """Search, and add a note that names the words beyond the engine's limit."""
        if unread := words[_WORDS_READ:]:
            note(f"Meilisearch reads {_WORDS_READ} words of a query; not {' '.join(unread)}")
        return super()._find(request, words)
