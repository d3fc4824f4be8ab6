"""Going through all the documents of a tantivy index."""

from collections.abc import Iterator
from typing import Any

import tantivy

from .base import PAGE_SIZE

_ADDRESSES_AT_ONCE = 200_000  # Each search passes over the whole index.


def stored_pages(searcher: tantivy.Searcher) -> Iterator[list[tantivy.Document]]:
    """Each document that is not deleted. All score alike, and ties keep the order of their addresses."""
    for offset in range(0, searcher.num_docs, _ADDRESSES_AT_ONCE):
        limit = min(_ADDRESSES_AT_ONCE, searcher.num_docs - offset)
        found: Any = searcher.search(tantivy.Query.all_query(), limit, count=False, offset=offset)
        hits = found.hits
        for start in range(0, len(hits), PAGE_SIZE):
            yield [searcher.doc(address) for _, address in hits[start : start + PAGE_SIZE]]
