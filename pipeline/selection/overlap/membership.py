"""Bharat and Broder's estimate of overlap, by asking each collection for the others' documents."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.source import Results
from ...summaries.csi import SampleIndex
from ...summaries.summary import Summary
from ..base import SelectionRequest
from .duplicates import document_numbers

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
