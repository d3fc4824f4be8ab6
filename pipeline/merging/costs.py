"""From answers to a ranking with its costs: the one way, for experiments and the broker alike."""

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
    """What one query took. `bytes` is of everything; `overlap` and `fallback` are a merger's own counts."""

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
        """Add to the costs with these names."""
        for name, amount in spent.items():
            setattr(self, name, getattr(self, name) + amount)

    def count_list(self, results: int, texts: Sequence[str] | None) -> None:
        """Add one search, with the results and the titles and snippets that it gave."""
        shown = sum(len(text.encode(errors="replace")) for text in texts or ())
        self.searches += 1
        self.results += results
        self.snippet_bytes += shown
        self.bytes += RESULT_BYTES * results + shown


def probing_cost(sent: int, answers: Sequence[Results]) -> Cost:
    """What a selector's probes took. Not all that were `sent` need have an answer."""
    cost = Cost(collections=0, results=0, probes=sent)
    for answer in answers:
        cost.count_list(len(answer.ids), answer.texts)
    return cost


def merge_with_cost(
    merger: Merger,
    request: MergeRequest,
    limit: int,
    near_duplicates: float = 0.0,
    deadline: float = math.inf,
    hide_text: bool = False,
) -> tuple[Merged, Cost]:
    """Merge, and count the lists and every download. None is sent after the monotonic `deadline`."""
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
