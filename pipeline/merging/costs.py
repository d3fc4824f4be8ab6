"""Accounting of the searches, downloads and bytes that a query costs, in experiments and in the broker."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..core.source import RESULT_BYTES, Document, Results
from .base import Merger, MergeRequest
from .merge import Merged, merge

_COUNTED_BY_MERGERS = ("rounds", "overlap", "fallback")


@dataclass
class Cost:
    """The cost of one query.

    `bytes` is the total of results, snippets and downloads. The merger itself reports `overlap` and
    `fallback`.
    """

    collections: int
    results: int
    downloads: int = 0
    bytes: int = 0
    rounds: float = 0.0
    overlap: float = 0.0
    fallback: float = 0.0
    searches: int = 0
    snippet_bytes: int = 0
    download_bytes: int = 0
    retried_downloads: int = 0
    encodings: int = 0
    reranked: int = 0
    probes: int = 0

    def add(self, spent: Mapping[str, int]) -> None:
        """Add each amount to the field of the same name."""
        for name, amount in spent.items():
            setattr(self, name, getattr(self, name) + amount)

    def count_answer(self, answer: Results) -> None:
        """Count a search, or each of its requests if it was planned."""
        for results in answer.requests.values() or [answer]:
            self.count_list(len(results.ids), results.texts)

    def count_list(self, results: int, texts: Sequence[str] | None) -> None:
        """Count one search, with the results, titles and snippets that it returned."""
        text_bytes = sum(len(text.encode(errors="replace")) for text in texts or ())
        self.searches += 1
        self.results += results
        self.snippet_bytes += text_bytes
        self.bytes += RESULT_BYTES * results + text_bytes


def probing_cost(sent: int, answers: Sequence[Results]) -> Cost:
    """Return the cost of a selector's probe queries. Some of those `sent` may have no answer."""
    cost = Cost(collections=0, results=0, probes=sent)
    for answer in answers:
        cost.count_answer(answer)
    return cost


def planning_cost(answer: Results) -> Cost:
    """Return what the requests of a planned query cost beyond the one list that they were united into."""
    cost, of_list = Cost(collections=0, results=0), Cost(collections=0, results=0)
    cost.count_answer(answer)
    of_list.count_list(len(answer.ids), answer.texts)
    cost.add({name: -amount for name, amount in vars(of_list).items()})
    return cost


def merge_with_cost(
    merger: Merger,
    request: MergeRequest,
    limit: int,
    near_duplicates: float = 0.0,
    deadline: float = math.inf,
    hide_text: bool = False,
) -> tuple[Merged, Cost]:
    """Merge the lists and return the ranking with the cost of the lists and of all downloads.

    No download is sent after `deadline`, which is a `time.monotonic` value.
    """
    cost = Cost(collections=len(request.lists), results=0)
    for results in request.lists:
        cost.count_list(len(results), results.texts)
    fetch = request.fetch

    def counted(pairs: Sequence[tuple[str, str]], max_bytes: int | None) -> list[Document | None]:
        if time.monotonic() < deadline:
            cost.downloads += len(pairs)
        documents = fetch(pairs, max_bytes) if fetch else []
        size = sum(len(document.content.encode()) for document in documents if document)
        cost.download_bytes += size
        cost.bytes += size
        return documents

    counting = replace(request, fetch=counted if fetch else None, deadline=deadline)
    merged = merge(merger, counting, limit, near_duplicates, hide_text)
    cost.encodings = int(request.notes.get("encodings", 0))
    for name in _COUNTED_BY_MERGERS:
        setattr(cost, name, float(request.notes.get(name, 0)))
    return merged, cost
