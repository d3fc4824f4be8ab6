"""Shokouhi and Zobel's estimate of overlap, from the documents that two samples both hold."""

from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ...core.arrays import Floats, Ints
from ...summaries.csi import SampleIndex
from ...summaries.summary import Summary

_NUMBERS: WeakKeyDictionary[SampleIndex, Ints] = WeakKeyDictionary()
_COUNTS: WeakKeyDictionary[SampleIndex, Floats] = WeakKeyDictionary()


def shares_by_duplicates(summary: Summary) -> Floats:
    """At [i, j], the estimated share of collection j's documents that collection i holds too.

    A shared document is in both samples with probability 1 / (fᵢ·fⱼ), so D duplicates stand for D·fᵢ·fⱼ.
    """
    sizes = summary.sizes
    shared = _duplicate_counts(summary.csi) * np.outer(summary.scale, summary.scale)
    possible = np.minimum(shared, np.minimum.outer(sizes, sizes))
    shares: Floats = possible / np.maximum(sizes, 1)
    return shares


def document_numbers(csi: SampleIndex) -> Ints:
    """For each row, the first row with the same text and title. An empty document has no copies."""
    if csi not in _NUMBERS:
        _NUMBERS[csi] = _first_copies(csi)
    return _NUMBERS[csi]


def _first_copies(csi: SampleIndex) -> Ints:
    """Content names a document, since live mirrors have ids and URLs of their own."""
    texts = [csi.text(row) for row in range(len(csi.owners))]
    repeats = Counter(texts)
    numbers = np.arange(len(texts))
    first: dict[tuple[str, ...], int] = {}
    for row, text in enumerate(texts):
        if repeats[text] == 1:
            continue
        # The terms hold the title, which tells apart records whose text is an author or "No abstract".
        content = (text, *csi.terms(row))
        if any(content):
            numbers[row] = first.setdefault(content, row)
    return numbers


def _duplicate_counts(csi: SampleIndex) -> Floats:
    """For each two collections, the number of documents that both samples hold."""
    if csi not in _COUNTS:
        documents = document_numbers(csi)
        shape = (len(documents), len(csi.sample_sizes))
        held = scipy.sparse.csr_array((np.ones(len(documents)), (documents, csi.owners)), shape)
        held.data[:] = 1  # A sample may hold one document under two ids.
        counts = (held.T @ held).toarray()
        np.fill_diagonal(counts, 0)
        _COUNTS[csi] = counts
    return _COUNTS[csi]
