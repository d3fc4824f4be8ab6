"""What all live sources share: options, the deadline, clean results, and errors without secrets."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from ..core.errors import CannotList, DocumentUnavailable, SourceError
from ..core.notes import collecting
from ..core.source import Document, Results, Source
from ..core.threads import Threads
from ..retrieval.analysis import Analyzer
from ..retrieval.query_words import typed_words
from ..retrieval.snippets import snippet
from .results import Digests, LiveResults, RecentHits, distinct_hits, identities, usable_scores
from .results import clean as clean
from .secrets import masked, masked_content

T = TypeVar("T")
DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)
"""On the monotonic clock."""
WATCHED: ContextVar[bool] = ContextVar("watched", default=False)
"""Whether another thread waits for this call, and will stop waiting when its time is up."""
TOO_LATE = "no answer in time"
Hits = tuple[list[dict[str, Any]], int | None]
"""Hits with an `id` and perhaps `score`, `title`, `snippet`, `text`, `url` and `original`;
and the true hit count."""
Pages = Generator[list[dict[str, Any]], None, None]
"""All of a source's documents as hits, a few at a time."""
PAGE_SIZE = 200
_DEFAULT_TIMEOUT = 30.0
_LONGEST_TIMEOUT = 1_000_000.0  # Locks refuse a wait that is much longer.
_LONGEST_MESSAGE = 200


@dataclass(frozen=True)
class Setup:
    """A source's options, with the variables filled in, and what it takes from its federation."""

    options: Mapping[str, Any]
    folder: Path
    """Where the federation file is."""
    language: str = "english"
    shared_ids: bool = False
    secrets: tuple[str, ...] = ()
    data_dir: Path | None = None
    """Where a source may keep files of its own."""
    objects: Mapping[str, Any] = field(default_factory=dict)
    """The options that a program gave as Python objects."""

    def __repr__(self) -> str:
        return "Setup(...)"


class LiveSource(Source):
    """A real engine. A subclass defines `options` and `hits`, and `document` if it can fetch."""

    options: ClassVar[dict[str, Any]]
    """Each option's default, or its type if it is required."""
    rate_limit: ClassVar[float] = 0
    takes_words: ClassVar[bool] = True
    """False if the engine gets the query whole, so that no word of it is dropped."""
    keep_order: ClassVar[bool] = True
    """False for an engine that is known to rank worse than the merger does from the same text."""

    def __init__(self, name: str, setup: Setup) -> None:
        super().__init__(name)
        self.setup = setup
        self.given = self.options | dict(setup.options)
        self.analyzer = Analyzer(setup.language)
        self.timeout: float = min(self.given.get("timeout", _DEFAULT_TIMEOUT), _LONGEST_TIMEOUT)
        self._threads = Threads()
        self._preparing: Future[None] | None = None
        self.lock = threading.RLock()
        self._recent = RecentHits()
        # A source that is told how to fetch may give only a part of the text with a hit.
        self._hits_are_whole = not (setup.options.get("fetch") or setup.options.get("fetch_url"))

    def hits(self, query: str, words: list[str], k: int) -> Hits:
        """The best k that match any of `words`. These may hold any character, so each must be quoted."""
        raise NotImplementedError

    def document(self, id: str) -> Document:
        """By default, the text that came with a recent hit, or else its snippet, marked as an extract."""
        if not (hit := self.recent(id)):
            raise DocumentUnavailable("the source cannot fetch this document")
        return Document(id, hit["text"] or hit["snippet"], hit["title"], is_extract=not hit["text"])

    def pages(self) -> Pages:
        """Every document once, in pages of at most PAGE_SIZE. Each page has the time of one request."""
        raise CannotList("this type of source cannot list its documents")

    def every_page(self) -> Iterator[list[Document]]:
        """The `pages`, cleaned as fetched documents are. Raises SourceError."""
        with closing(self.pages()) as pages:
            while True:
                with self._guarded():
                    self._await_preparation()
                    page = next(pages, None)
                if page is None:
                    return
                yield [
                    Document(clean(hit["id"]), self._content(hit["text"]), self._content(hit["title"]))
                    for hit in page
                ]

    def prepare(self) -> None:
        """Slow set-up that should not count against the first query."""

    def get_ready(self) -> None:
        """Run `prepare`, which goes on in the background after the timeout. A search reports its fault."""
        self._preparing = self._threads.submit(self.prepare)
        # Indexing a large folder takes long, and would never end if every short process gave up on it.
        unlimited = self.given.get("type") == "folder" and "timeout" not in self.setup.options
        wait([self._preparing], None if unlimited else self.timeout)

    @classmethod
    def check_options(cls, options: Mapping[str, Any]) -> None:
        """Raise an InputError for options, as they are written, that have the right types but cannot work."""

    def diagnose(self) -> list[str]:
        """What the owner should change in this source, for `fedmerge check`. It may ask the engine."""
        return []

    def recent(self, id: str) -> dict[str, Any]:
        """The hit with this id in a recent search; empty if there is none."""
        return self._recent.get(id)

    def at_hand(self, id: str) -> Document | None:
        """The document, if the whole of it came with a recent hit and so needs no request."""
        hit = self.recent(id)
        text = self._whole_text(hit)
        return Document(id, text, hit["title"]) if text else None

    def _whole_text(self, hit: Mapping[str, Any]) -> str:
        return str(hit.get("text", "")) if self._hits_are_whole else ""

    def reread(self, id: str, hit: dict[str, Any] | None) -> Document:
        """The document as it is now. A source that cannot fetch gives the text of its earlier `hit`."""
        if hit:
            self._remember([hit])
        return self._within_timeout(partial(self._clean_document, id))

    def seconds_left(self) -> float:
        """How long the request under way may still take. Raises SourceError if its time is up."""
        if (left := DEADLINE.get() - time.monotonic()) <= 0:
            raise SourceError(TOO_LATE)
        return left

    def _search(self, query: str, k: int) -> Results:
        results = self._within_timeout(partial(self._results, query, k))
        self._remember(list(results.hits))
        return results

    def _results(self, query: str, k: int) -> LiveResults:
        with collecting() as remarks:
            words = typed_words(query, self.analyzer) if self.takes_words else query.split()
            found, total = self.hits(query, words, k) if words else ([], 0)
            kept = distinct_hits(found, self._content if self.setup.secrets else clean)[:k]
        ids = [hit["id"] for hit in kept]
        return LiveResults(
            ids,
            scores=usable_scores(kept),
            total=total,
            titles=[hit["title"] for hit in kept],
            snippets=[hit["snippet"] or snippet(hit["text"], query, self.analyzer) for hit in kept],
            urls=[hit["url"] for hit in kept],
            identities=ids if self.setup.shared_ids else identities(self.name, kept),
            notes=[self._hidden(text) for text in remarks.notes],
            partial=self._hidden(remarks.partial),
            digests=Digests([self._whole_text(hit) for hit in kept]),
            keep_order=self.keep_order,
            hits=kept,
            cut_short=len(found) >= k,
        )

    def _remember(self, hits: list[dict[str, Any]]) -> None:
        """Keep hits for the downloads of their query, until a search after its deadline."""
        until = DEADLINE.get() if WATCHED.get() else time.monotonic() + max(self.timeout, _DEFAULT_TIMEOUT)
        self._recent.add(hits, until)

    def _fetch(self, id: str) -> Document:
        return self.at_hand(id) or self._within_timeout(partial(self._clean_document, id))

    def _clean_document(self, id: str) -> Document:
        document = self.document(id)
        return Document(id, self._content(document.text), self._content(document.title), document.is_extract)

    def _within_timeout(self, request: Callable[[], T]) -> T:
        """Not every engine can be interrupted, so the request runs where it can be left behind."""

        def guarded() -> T:
            with self._guarded():
                self._await_preparation()
                return request()

        if WATCHED.get():
            return guarded()
        future = self._threads.submit(partial(copy_context().run, guarded))
        try:
            return future.result(self.timeout)
        except TimeoutError:
            raise SourceError(TOO_LATE) from None

    def _await_preparation(self) -> None:
        if self._preparing and not self._preparing.done():
            # Half of the time, so that the cause arrives before the caller stops waiting.
            wait([self._preparing], self.seconds_left() / 2)
            if not self._preparing.done():
                raise SourceError(f"{TOO_LATE}: it is still being opened; a longer `timeout` waits for that")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        token = DEADLINE.set(min(DEADLINE.get(), time.monotonic() + self.timeout))
        try:
            yield
        except SourceError as error:
            raise type(error)(self._hidden(str(error)), retry_after=error.retry_after) from None
        except (Exception, SystemExit) as error:  # Whatever an engine or its driver does is its own failure.
            message = self._hidden(f"{type(error).__name__}: {error}")
            raise SourceError(" ".join(message.split())[:_LONGEST_MESSAGE]) from None
        finally:
            DEADLINE.reset(token)

    def _hidden(self, text: str) -> str:
        return masked(text, self.setup.secrets)

    def _content(self, value: object) -> str:
        return masked_content(clean(value), self.setup.secrets)
