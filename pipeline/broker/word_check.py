"""Testing a source's hits for required and excluded words, on documents that have to be downloaded."""

import time
from dataclasses import replace
from functools import partial

from ..connectors.results import LiveResults
from ..connectors.source import LiveSource
from ..core.request import Hit, SearchRequest
from ..core.source import Document
from ..retrieval.operators import has_words
from .calls import Calls, Sources

_AT_ONCE = 20
_TIME_SHARE = 0.6
"""The share of a search's remaining time for the downloads. The rest is for merging."""
_LEAST_BUDGET = 100
_BUDGET_PER_PLACE = 4


class WordCheck:
    """Downloads the hits that came without their whole text, and keeps those that have the request's words.

    Each source gets a budget of downloads that grows with `depth`. It runs on the searches' threads.

    Attributes:
        documents: What was downloaded, by source and id, as the merger is to read it. None if that failed.
    """

    def __init__(self, sources: Sources, request: SearchRequest, depth: int) -> None:
        self.documents: dict[str, dict[str, Document | None]] = {name: {} for name in sources.opened}
        self._health = sources.health
        self._request = request
        self._budget = max(_LEAST_BUDGET, _BUDGET_PER_PLACE * depth)
        self._passed: dict[str, dict[str, bool]] = {name: {} for name in sources.opened}

    def downloaded(self) -> list[tuple[str, str]]:
        """The source and id of each document that was asked for."""
        return [(name, id) for name, own in self.documents.items() for id in list(own)]

    def checked(self, source: LiveSource, results: LiveResults, end: float) -> LiveResults:
        """The results without the hits that fail, well before the monotonic time `end`."""
        if not results.unchecked:
            return results
        now = time.monotonic()
        until = now + _TIME_SHARE * (min(end, self._request.deadline) - now)
        downloaded, passed = self.documents[source.name], self._passed[source.name]
        waiting = [hit for hit in results.hits if hit.id in results.unchecked and hit.id not in downloaded]
        while waiting and time.monotonic() < until and (room := self._budget - len(downloaded)) > 0:
            batch = waiting[: min(room, _AT_ONCE)]
            del waiting[: len(batch)]
            self._download(source, batch, until)
        notes = list(results.notes)
        if waiting and len(downloaded) >= self._budget:
            results = replace(results.first(list(results.ids).index(waiting[0].id)), cut_short=False)
            notes.append(
                f"it may have more results; only {self._budget:,} were downloaded "
                "to check for required and excluded words"
            )
        unread = [hit for hit in results.hits if hit.id in results.unchecked and hit.id not in passed]
        if unread:
            notes.append(
                "results that could not be read in full, so that only their titles and snippets were checked "
                f"for required and excluded words: {len(unread)}"
            )
        verdicts = passed | {hit.id: self._passes(source, hit.title, hit.snippet, hit.text) for hit in unread}
        kept = [at for at, id in enumerate(results.ids) if verdicts.get(id, True)]
        filtered_out = results.filtered_out + len(results.ids) - len(kept)
        return replace(results.only(kept), notes=notes, total=None, filtered_out=filtered_out, unchecked=())

    def _download(self, source: LiveSource, hits: list[Hit], until: float) -> None:
        calls = Calls[str](until)
        for hit in hits:
            calls.start(hit.id, self._health[source.name], partial(self._read, source, hit), strict=False)
        calls.wait(until)
        for id, outcome in calls.outcomes.items():
            if isinstance(outcome, tuple):
                self._passed[source.name][id], self.documents[source.name][id] = outcome
            elif outcome is not None:
                self.documents[source.name][id] = None

    def _read(self, source: LiveSource, hit: Hit) -> tuple[bool, Document] | None:
        """Whether the document passes, and its excerpt. None if the source has only the snippet to give."""
        document = source.fetch(hit.id)
        if document.is_extract:
            return None
        passes = self._passes(source, hit.title, document.title, document.text)
        return passes, source.excerpted(document, self._request.text)

    def _passes(self, source: LiveSource, *texts: str) -> bool:
        return has_words(texts, self._request.required, self._request.excluded, source.setup.analyzer)
