"""Turning merged results into the reply that a user sees, and remembering the hits that were shown."""

import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..connectors.results import LiveResults
from ..connectors.source import LiveSource
from ..connectors.urls import filled_link
from ..core.request import Hit
from ..retrieval.analysis import Analyzer
from ..retrieval.snippets import match_spans_of_each
from .reply import Reply
from .search import Page, Search

_MOST_HITS = 10_000
_MOST_CHARACTERS = 50_000_000


class ShownHits:
    """The hits shown most recently, which are those that users may fetch.

    Their number and text are bounded.
    """

    def __init__(self) -> None:
        self._hits: OrderedDict[tuple[str, str], Hit] = OrderedDict()
        self._characters = 0
        self._lock = threading.Lock()

    def add(self, hit: Hit) -> None:
        """Remember a hit, and forget the oldest if there is no room."""
        name = (hit.source, hit.id)
        with self._lock:
            if name in self._hits:
                self._forget(name)
            self._hits[name] = hit
            self._characters += len(hit.text)
            while len(self._hits) > _MOST_HITS or self._characters > _MOST_CHARACTERS:
                self._forget(next(iter(self._hits)))

    def get(self, source: str, id: str) -> Hit | None:
        """The hit, if it is remembered."""
        with self._lock:
            return self._hits.get((source, id))

    def _forget(self, name: tuple[str, str]) -> None:
        self._characters -= len(self._hits.pop(name).text)


def present(search: Search, page: Page, sources: Mapping[str, LiveSource], shown: ShownHits) -> Reply:
    """The reply for a page of a search. Its hits are added to `shown`."""
    context, choice, fanout = search.context, search.choice, search.fanout
    hits = []
    for ranked in page.results:
        copy = ranked.fullest
        shown.add(copy.hit)
        hits.append(shown_hit(sources[copy.source], fanout.answers[copy.source], copy.position, ranked.score))
    return Reply(
        query=search.request.text,
        hits=_with_matches(hits, search.request.text, context.analyzer),
        partial=bool(fanout.failures) or any(results.partial for results in fanout.answers.values()),
        failures=fanout.failures,
        asked={name: choice.reason(name, fanout.added.get(name, "")) for name in fanout.asked},
        notes=search.notes(),
        downloads=fanout.downloads,
        offset=search.request.offset,
        next_offset=page.next_offset,
        encodings=context.embeddings.encodings if context.embeddings else 0,
        reranked=search.reranking.count if search.reranking else 0,
        probes=choice.probed.probes,
        probe_results=choice.probed.results,
        probe_bytes=choice.probed.bytes,
        added=fanout.added,
    )


def shown_hit(source: LiveSource, results: LiveResults, position: int, score: float = 0.0) -> Hit:
    """The hit at this position of a source's answer, with its snippet and link, and without its text."""
    hit = results.hits[position]
    link = filled_link(source.setup.options.get("link", ""), hit.id, hit.title)
    snippet = results.snippets[position] if results.snippets else ""
    return replace(hit, snippet=snippet, url=link or hit.url, score=score, text="")


def _with_matches(hits: Sequence[Hit], query: str, analyzer: Analyzer) -> list[Hit]:
    """The hits, with the places of the query's words in their titles and snippets."""
    spans = match_spans_of_each([text for hit in hits for text in (hit.title, hit.snippet)], query, analyzer)
    return [
        replace(hit, title_matches=tuple(in_title), snippet_matches=tuple(in_snippet))
        for hit, in_title, in_snippet in zip(hits, spans[::2], spans[1::2], strict=True)
    ]
