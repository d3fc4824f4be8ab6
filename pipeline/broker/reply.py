"""What a broker answers."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Hit:
    """One result.

    Attributes:
        id: The document's id in its source.
        source: The source's name.
        title: Empty if the source gives none.
        snippet: A passage of the text, near the query's words.
        url: From the source's `link` template, else as the source gives it; empty if there is neither.
        score: The merger's score, which compares hits of one reply only.
        title_matches: The start and end of each match of the query, so that `title[start:end]` is one.
        snippet_matches: The same for the snippet.
        original: What a Python source gave under that key, such as its own object for the hit.

    Example:
        >>> [f"{hit.source}: {hit.title}" for hit in broker.search("disk full").hits]  # doctest: +SKIP
    """

    id: str
    source: str
    title: str
    snippet: str
    url: str
    score: float
    title_matches: tuple[tuple[int, int], ...] = field(default=(), compare=False)
    snippet_matches: tuple[tuple[int, int], ...] = field(default=(), compare=False)
    original: Any = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Reply:
    """The answer to one query.

    Attributes:
        query: The text that was searched for.
        hits: The results, best first.
        partial: Whether a source that was asked did not answer, or searched only a part of its documents.
        failures: Why, for each source that did not answer.
        asked: The reason for asking each source that was.
        notes: What else the user should know.
        downloads: The number of documents that the merger and the reranker asked for.
        offset: How many results come before these.
        next_offset: The `offset` of the next page; None if this is the last.
        encodings: The number of results that the embedder encoded; those that it remembered do not count.
        reranked: The number of results that the reranker's scores put in order.
        probes: The number of searches that the selector asked for before it chose, answered or not.
        probe_results: The number of results that those gave.
        probe_bytes: The size of those results: their titles and snippets, and 60 bytes for each.
        added: The words that `expansion` added to the query, for each source that got any.

    Example:
        >>> reply = broker.search("disk full")  # doctest: +SKIP
        >>> reply.failures if reply.partial else reply.hits  # doctest: +SKIP
    """

    query: str
    hits: list[Hit]
    partial: bool
    failures: dict[str, str]
    asked: dict[str, str]
    notes: list[str]
    downloads: int
    offset: int = 0
    next_offset: int | None = None
    encodings: int = 0
    reranked: int = 0
    probes: int = 0
    probe_results: int = 0
    probe_bytes: int = 0
    added: dict[str, str] = field(default_factory=dict)


def reply_as_json(reply: Reply) -> dict[str, Any]:
    """The reply as plain values. The hits' `original` objects stay in their program."""
    plain = asdict(replace(reply, hits=[replace(hit, original=None) for hit in reply.hits]))
    for hit in plain["hits"]:
        del hit["original"]
    return plain
