"""Meilisearch."""

from typing import Any

from ..core.notes import note
from .base import Hits
from .http.preset import Preset, stored

_WORDS_READ = 10


class Meilisearch(Preset):
    """It cannot match any word: `frequency` drops common words until there are enough hits."""

    options = Preset.options | {"max_results": 1000}

    def expand(self, base: str, names: dict[str, Any]) -> dict[str, Any]:
        """Its count of matches is an estimate, and is not used."""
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

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """A note names the words that the engine does not read."""
        if unread := words[_WORDS_READ:]:
            note(f"Meilisearch reads {_WORDS_READ} words of a query; not {' '.join(unread)}")
        return super().hits(query, words, k)
