"""Shokouhi and Zobel's estimate of overlap, from the documents that two samples both hold."""

from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ...core.arrays import Floats, Ints
from ...core.source import Results
from ...summaries.csi import SampleIndex
from ...summaries.summary import Summary
from ..base import SelectionRequest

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


_DOCUMENTS_EACH = 3
_STRONG_WORDS = 8
_DEPTH = 10


def shares_by_membership(request: SelectionRequest, tested: Ints) -> Floats:
    """At [i, j], the share of collection j's test documents that i returns; 0 unless j is `tested`.

    A test that the document's own collection fails says nothing of the others, and is not counted.
    """
    summary = request.summary
    csi = summary.csi
    queries = {row: _strong_query(summary, row) for row in _test_rows(request, tested)}
    queries = {row: query for row, query in queries.items() if query}
    answers = request.probing().search(list(queries.values()), _DEPTH) if queries else []
    count = len(summary.collections)
    found = np.zeros((count, count))
    for row, own_answers in zip(queries, answers, strict=True):
        holders = np.array([_holds(answer, csi, row) for answer in own_answers])
        if holders[csi.owners[row]]:
            found[:, csi.owners[row]] += holders
    shares: Floats = found / np.maximum(found.diagonal(), 1)
    np.fill_diagonal(shares, 0)
    return shares


def _test_rows(request: SelectionRequest, tested: Ints) -> list[int]:
    """Each tested collection's best sampled documents for the query."""
    csi = request.summary.csi
    best_first = np.argsort(-csi.scores(request.query), kind="stable")
    owners = csi.owners[best_first]
    return [int(row) for owner in tested for row in best_first[owners == owner][:_DOCUMENTS_EACH]]


def _strong_query(summary: Summary, row: int) -> str:
    """The document's words that are rarest in the samples."""
    words = dict.fromkeys(summary.analyzer.words(summary.csi.text(row)))
    analysed = zip(words, summary.analyzer.terms_of_each(words), strict=True)
    frequencies = {word: min(map(summary.csi.index.df, terms)) for word, terms in analysed if terms}
    return " ".join(sorted(frequencies, key=frequencies.__getitem__)[:_STRONG_WORDS])


def _holds(answer: Results, csi: SampleIndex, row: int) -> bool:
    numbers = document_numbers(csi)
    returned = csi.rows(answer.identities or answer.ids)
    return bool(numbers[row] in numbers[returned[returned >= 0]])
