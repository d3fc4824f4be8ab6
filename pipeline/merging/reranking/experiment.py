"""Reranking a merged list in an experiment, and counting the downloads that this needs."""

from collections.abc import Sequence

import numpy as np

from ...core.source import Document
from ..base import Fetch, MergeRequest, ResultList
from ..costs import Cost
from ..merge import Merged
from .reranker import Reranker, reranked_order


class DownloadCache:
    """A `fetch` function for one query that caches complete documents, so the reranker can reuse them."""

    def __init__(self, fetch: Fetch) -> None:
        self._fetch = fetch
        self._documents: dict[tuple[str, str], Document | None] = {}

    def __call__(self, pairs: Sequence[tuple[str, str]], max_bytes: int | None) -> list[Document | None]:
        documents = self._fetch(pairs, max_bytes)
        for pair, document in zip(pairs, documents, strict=True):
            if document is None or not _may_be_truncated(document, max_bytes):
                self._documents[pair] = document
        return documents

    def full_documents(self, pairs: Sequence[tuple[str, str]], cost: Cost) -> list[Document | None]:
        """Return the complete documents, and add to `cost` those that the merger had not fully downloaded."""
        if new := [pair for pair in pairs if pair not in self._documents]:
            size = sum(len(document.content.encode()) for document in self(new, None) if document)
            cost.downloads += len(new)
            cost.download_bytes += size
            cost.bytes += size
            cost.rounds += 1
        return [self._documents[pair] for pair in pairs]


def rerank_merged(
    reranker: Reranker, depth: int, request: MergeRequest, merged: Merged, fetch: DownloadCache, cost: Cost
) -> Merged:
    """Reorder the first `depth` documents with the reranker. Each rank keeps the score that it had."""
    lists = [request.lists[number] for number in merged.lists[:depth]]
    top = list(zip(lists, merged.positions[:depth].tolist(), strict=True))
    documents = fetch.full_documents([(results.collection, results.ids[at]) for results, at in top], cost)
    texts = [_text(document, *result) for document, result in zip(documents, top, strict=True)]
    readable = [position for position, text in enumerate(texts) if text.strip()]
    scores = reranker.scores(request.query.text, [texts[position] for position in readable])
    cost.reranked += len(readable)
    order = reranked_order(len(merged.scores), np.array(readable, int), scores)
    return Merged(merged.lists[order], merged.positions[order], merged.scores)


def _may_be_truncated(document: Document, max_bytes: int | None) -> bool:
    longest_character = 4
    return max_bytes is not None and len(document.content.encode()) + longest_character >= max_bytes


def _text(document: Document | None, results: ResultList, position: int) -> str:
    if document:
        return document.content
    return results.texts[position] if results.texts else ""
