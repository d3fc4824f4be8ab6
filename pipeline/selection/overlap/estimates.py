"""Two estimates of the overlap between collections.

Shokouhi and Zobel count the documents that two samples have in common. Bharat and Broder test membership, by
searching each collection for the others' documents.
"""

from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ...core.arrays import Floats, Ints
from ...core.source import Results
from ...summaries.csi import SampleIndex
from ...summaries.summary import Summary
from ..base import SelectionRequest

_DOCUMENT_NUMBER_CACHE: WeakKeyDictionary[SampleIndex, Ints] = WeakKeyDictionary()
_DUPLICATE_COUNT_CACHE: WeakKeyDictionary[SampleIndex, Floats] = WeakKeyDictionary()

_TEST_DOCUMENTS = 3
_TEST_QUERY_WORDS = 8
_TEST_DEPTH = 10


def shares_by_duplicates(summary: Summary) -> Floats:
    """Estimate, at [i, j], the share of collection j's documents that collection i also contains.

    Let f be a collection's size over its sample size. A shared document is in both samples with probability 1
    / (fᵢ·fⱼ), so D duplicates in the samples stand for D·fᵢ·fⱼ shared documents.
    """
    sizes = summary.sizes
    shared = _duplicate_counts(summary.csi) * np.outer(summary.scale, summary.scale)
    possible = np.minimum(shared, np.minimum.outer(sizes, sizes))
    shares: Floats = possible / np.maximum(sizes, 1)
    return shares


def document_numbers(csi: SampleIndex) -> Ints:
    """Return, for each row, the first row with the same title and text. Empty documents are never equal."""
    if csi not in _DOCUMENT_NUMBER_CACHE:
        _DOCUMENT_NUMBER_CACHE[csi] = _first_copies(csi)
    return _DOCUMENT_NUMBER_CACHE[csi]


def _first_copies(csi: SampleIndex) -> Ints:
    """Compute `document_numbers` by content, because live mirrors have their own ids and URLs."""
    texts = [csi.text(row) for row in range(len(csi.owners))]
    repeats = Counter(texts)
    numbers = np.arange(len(texts))
    first: dict[tuple[str, ...], int] = {}
    for row, text in enumerate(texts):
        if repeats[text] == 1:
            continue
        # The terms include the title, which separates records whose text is only, say, "No abstract".
        content = (text, *csi.terms(row))
        if any(content):
            numbers[row] = first.setdefault(content, row)
    return numbers


def _duplicate_counts(csi: SampleIndex) -> Floats:
    """Count, for each pair of collections, the documents that are in both samples."""
    if csi not in _DUPLICATE_COUNT_CACHE:
        documents = document_numbers(csi)
        shape = (len(documents), len(csi.sample_sizes))
        in_sample = scipy.sparse.csr_array((np.ones(len(documents)), (documents, csi.owners)), shape)
        in_sample.data[:] = 1  # A sample may hold one document under two ids.
        counts = (in_sample.T @ in_sample).toarray()
        np.fill_diagonal(counts, 0)
        _DUPLICATE_COUNT_CACHE[csi] = counts
    return _DUPLICATE_COUNT_CACHE[csi]


def shares_by_membership(request: SelectionRequest, tested: Ints) -> Floats:
    """Return, at [i, j], the share of collection j's test documents that collection i returns.

    It is 0 unless j is in `tested`. If a document's own collection does not return it, the test says nothing
    about the others and is not counted.
    """
    summary = request.summary
    csi = summary.csi
    queries = {row: _strong_query(summary, row) for row in _test_rows(request, tested)}
    queries = {row: query for row, query in queries.items() if query}
    answers = request.probing().search(list(queries.values()), _TEST_DEPTH) if queries else []
    count = len(summary.collections)
    found = np.zeros((count, count))
    for row, own_answers in zip(queries, answers, strict=True):
        returned_by = np.array([_returns_document(answer, csi, row) for answer in own_answers])
        if returned_by[csi.owners[row]]:
            found[:, csi.owners[row]] += returned_by
    shares: Floats = found / np.maximum(found.diagonal(), 1)
    np.fill_diagonal(shares, 0)
    return shares


def _test_rows(request: SelectionRequest, tested: Ints) -> list[int]:
    """Return the rows of each tested collection's best sampled documents for the query."""
    csi = request.summary.csi
    best_first = np.argsort(-csi.scores(request.query), kind="stable")
    owners = csi.owners[best_first]
    return [int(row) for owner in tested for row in best_first[owners == owner][:_TEST_DOCUMENTS]]


def _strong_query(summary: Summary, row: int) -> str:
    """Build a query from the document's words that are rarest in the samples."""
    words = dict.fromkeys(summary.analyzer.words(summary.csi.text(row)))
    analysed = zip(words, summary.analyzer.terms_of_each(words), strict=True)
    frequencies = {word: min(map(summary.csi.index.df, terms)) for word, terms in analysed if terms}
    return " ".join(sorted(frequencies, key=frequencies.__getitem__)[:_TEST_QUERY_WORDS])


def _returns_document(answer: Results, csi: SampleIndex, row: int) -> bool:
    numbers = document_numbers(csi)
    returned = csi.rows(answer.identities or answer.ids)
    return bool(numbers[row] in numbers[returned[returned >= 0]])
