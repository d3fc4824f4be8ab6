"""The one boundary: all that a broker may ask of a collection."""

import hashlib
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .arrays import Floats

RESULT_BYTES = 60
"""The assumed size of a result without its text, as in Si and Callan 2003."""
_DIGEST_BYTES = 8
Listing = tuple[list[str], Sequence[str], int | None]
"""The ids and the identities of some results, and the hit count."""


@dataclass(frozen=True)
class Document:
    """A document as a source hands it out.

    Args:
        id: Its id in that source.
        text: Its body, as plain text.
        title: Its title; empty if it has none.
        is_extract: Whether `text` is only a snippet, as the source gives no more.

    Example:
        >>> from fedmerge import Document
        >>> Document("d1", "Cats purr when content.", title="Cats").cut(14)
        Document(id='d1', text='Cats purr', title='Cats')
    """

    id: str
    text: str
    title: str = ""
    is_extract: bool = field(default=False, repr=False)

    @property
    def content(self) -> str:
        """What is indexed and scored."""
        return joined_content(self.title, self.text)

    def cut(self, max_bytes: int | None) -> "Document":
        """The document with at most this much content."""
        if max_bytes is None:
            return self
        title = _cut(self.title, max_bytes)
        room = max(max_bytes - len(title.encode()) - 1, 0) if title else max_bytes
        return replace(self, title=title, text=_cut(self.text, room))


@dataclass(frozen=True)
class Results:
    """A source's answer to one query, best first. Each optional sequence is as long as `ids`.

    Args:
        ids: The documents' ids, as `Source.fetch` takes them.
        scores: The engine's scores; None if it hides them.
        total: How many documents match in all; None if the engine does not say.
        titles: The title shown with each result.
        snippets: The extract shown with each result.
        urls: Each result's address.
        identities: Equal for one document in any source. None when the ids themselves are.
        notes: What the user should know of this answer.
        partial: Why the engine searched only a part of its documents; empty if it searched all.
        digests: A digest of the whole text that came with each result; empty where none came.
            None for a source whose documents cannot have changed since it was sampled.
        keep_order: Whether the engine may know more than a merger can read in the text. Without `trust`,
            True stands for a trust of 1 and False for 0.
        trust: How much the order of these results counts against their text, from 0 to 1.
        dates: Each result's date or None, in any form that `Hit.date` takes.
        metadata: Each result's further fields, by which a broker can filter.
        requests: If the query was planned, the answer to each request that was sent, by its text.

    Example:
        >>> from fedmerge import Results
        >>> Results(["d7", "d2"], total=31, titles=["Cats", "Dogs"]).texts
        ['Cats', 'Dogs']
    """

    ids: Sequence[str]
    scores: Floats | None = None
    total: int | None = None
    titles: Sequence[str] | None = None
    snippets: Sequence[str] | None = None
    urls: Sequence[str] | None = None
    identities: Sequence[str] | None = None
    notes: Sequence[str] = ()
    partial: str = ""
    digests: Sequence[str] | None = None
    keep_order: bool = False
    trust: float | None = None
    dates: Sequence[Any] | None = None
    metadata: Sequence[Mapping[str, Any]] | None = None
    requests: Mapping[str, "Results"] = field(default_factory=dict, repr=False, kw_only=True)

    @property
    def texts(self) -> list[str] | None:
        """Each result's title and snippet together; None if the source shows neither."""
        shown = [part for part in (self.titles, self.snippets) if part]
        if not shown:
            return None
        return ["\n".join(filter(None, parts)) for parts in zip(*shown, strict=True)]


@dataclass
class Meter:
    """What a source has been asked so far."""

    searches: int = 0
    downloads: int = 0
    bytes: int = 0


class Source(ABC):
    """A search engine that counts what it is asked. Subclasses implement `_search` and `_fetch`.

    Args:
        name: The collection's name.

    Example:
        >>> from fedmerge import Document, Results, Source
        >>> class Shelf(Source):
        ...     texts = {"d1": "cats purr", "d2": "dogs bark"}
        ...
        ...     def _search(self, query, k):
        ...         words = set(query.split())
        ...         ids = [id for id, text in self.texts.items() if words & set(text.split())]
        ...         return Results(ids[:k], total=len(ids))
        ...
        ...     def _fetch(self, id):
        ...         return Document(id, self.texts[id])
        >>> shelf = Shelf("pets")
        >>> shelf.fetch(shelf.search("dogs", 10).ids[0]).text
        'dogs bark'
        >>> shelf.meter
        Meter(searches=1, downloads=1, bytes=9)
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.meter = Meter()
        self._meter_lock = threading.Lock()

    def search(self, query: str, k: int) -> Results:
        """The best k documents that match any word of the plain-text query."""
        with self._meter_lock:
            self.meter.searches += 1
        return self._search(query, k)

    def fetch(self, id: str, max_bytes: int | None = None) -> Document:
        """A document by the id that `search` gave, cut after `max_bytes` of its content."""
        with self._meter_lock:
            self.meter.downloads += 1
        document = self._fetch(id).cut(max_bytes)
        with self._meter_lock:
            self.meter.bytes += len(document.content.encode())
        return document

    def close(self) -> None:  # noqa: B027 - most sources hold nothing to release
        """Release connections and files."""

    def _listing(self, query: str, k: int) -> Listing:
        """As much of a search as sampling needs. A source may have a faster way to it."""
        results = self.search(query, k)
        ids = list(results.ids)
        return ids, results.identities or ids, results.total

    @abstractmethod
    def _search(self, query: str, k: int) -> Results: ...

    @abstractmethod
    def _fetch(self, id: str) -> Document: ...


def joined_content(title: str, text: str) -> str:
    """A document's title and text, as they are indexed."""
    return f"{title}\n{text}" if title else text


def text_digest(text: str) -> str:
    """What tells whether a document's text has changed; empty for no text."""
    if not text:
        return ""
    return hashlib.blake2b(text.encode(errors="replace"), digest_size=_DIGEST_BYTES).hexdigest()


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")
