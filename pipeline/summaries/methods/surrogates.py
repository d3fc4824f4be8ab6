"""Summaries of surrogates, which are documents shortened to a few terms."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts, count_documents
from .base import Summarizer

_BATCH_DOCUMENTS = 1000


class _Surrogates(Summarizer):
    cuts_documents = True
    n: int = 20

    def check(self) -> None:
        self.require(self.n >= 1, "n must be at least 1")


class FirstN(_Surrogates):
    """Counts only the first `n` terms of each document.

    The selector `surrogates` ranks by the terms that are kept. These details are the project's choice: the
    title comes first, stop words do not count toward `n`, and repeated terms do.
    """

    name = "first-n"
    paper = "D'Souza et al. 2000"

    def cut(self, documents: pa.Table, analyzer: Analyzer) -> TermCounts:
        starts = [
            analyzer.terms(f"{row['title']}\n{row['text']}")[: self.n]
            for batch in documents.select(["title", "text"]).to_batches(_BATCH_DOCUMENTS)
            for row in batch.to_pylist()
        ]
        coded = pa.array([term for start in starts for term in start], pa.string()).dictionary_encode()
        rows = np.repeat(np.arange(len(starts)), [len(start) for start in starts])
        entries = (np.ones(len(coded), np.int32), (rows, np.asarray(coded.indices)))
        shape = (len(starts), len(coded.dictionary))
        return TermCounts(coded.dictionary, scipy.sparse.csr_array(entries, shape=shape))


class NTerm(_Surrogates):
    """Counts only the `n` best terms of each document.

    The selector `surrogates` ranks by the terms that are kept. These details are the project's choice. With
    `by=tf-idf`, the best terms have the highest tf · ln(1 + N / df), over the N documents that are counted in
    all collections. With `by=tf`, they have the highest tf. Ties are broken alphabetically. A term that is
    kept has the same count as in the whole document.
    """

    name = "n-term"
    paper = "D'Souza and Thom 1999"
    by: Literal["tf-idf", "tf"] = "tf-idf"

    def cut(self, documents: pa.Table, analyzer: Analyzer) -> TermCounts:
        counts = count_documents(documents, analyzer.language)
        matrix = counts.matrix
        weights = matrix.data.astype(float)
        if self.by == "tf-idf":
            df = np.bincount(matrix.indices)
            weights *= np.log1p(len(documents) / df[matrix.indices])
        rows = np.repeat(np.arange(len(documents)), np.diff(matrix.indptr))
        alphabetical = np.asarray(pc.rank(counts.terms))
        order = np.lexsort((alphabetical[matrix.indices], -weights, rows))
        places = np.arange(len(order)) - matrix.indptr[rows]
        kept = order[places < self.n]
        entries = (matrix.data[kept], (rows[kept], matrix.indices[kept]))
        return TermCounts(counts.terms, scipy.sparse.csr_array(entries, shape=matrix.shape))
