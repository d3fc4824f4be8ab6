"""Measures of a ranking of collections, by the relevant, matching or top documents that each contains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ..core.arrays import Floats, Ints
from ..retrieval.analysis import Query
from ..retrieval.counts import Shards
from .correlation import correlation, mid_ranks, ranks_by_value


def selection_measures(
    relevant: Floats, cutoffs: list[int], scores: Floats | None = None
) -> dict[str, float]:
    """Compute R@k, Rhat@k, P@k, nDCG@k, MSE and Spearman for a ranking of collections.

    `relevant` counts each collection's relevant documents, in the selector's order. At least one count must
    be positive. `scores` are the selector's scores in that order. For MSE and Spearman, adjacent collections
    with equal scores are tied.
    """
    ideal = np.sort(relevant)[::-1]
    measures: dict[str, float] = {}
    for k in cutoffs:
        measures |= {
            f"R@{k}": relevant[:k].sum() / ideal[:k].sum(),
            f"Rhat@{k}": relevant[:k].sum() / ideal.sum(),
            f"P@{k}": (relevant[:k] > 0).mean(),
            f"nDCG@{k}": _dcg(relevant[:k]) / _dcg(ideal[:k]),
        }
    ranks = mid_ranks(np.arange(len(relevant), dtype=float) if scores is None else scores)
    ideal_ranks = ranks_by_value(relevant)
    measures["MSE"] = float(np.mean((ranks - ideal_ranks) ** 2))
    measures["Spearman"] = correlation(ranks, ideal_ranks)
    return {name: float(value) for name, value in measures.items()}


def graded_measures(gains: Floats, cutoffs: list[int], unranked: Sequence[float] = ()) -> dict[str, float]:
    """Compute TREC FedWeb's nDCG@k and nP@k, for the collections' gains in the selector's order.

    `unranked` has the gains of judged collections that the experiment lacks, which count in the best ranking.
    As in trec_eval, a query without any gain scores 0.
    """
    ideal = np.sort(np.concatenate([gains, unranked]))[::-1]
    if not ideal.any():
        return {f"{name}@{k}": 0.0 for k in cutoffs for name in ("nDCG", "nP")}
    measures = {}
    for k in cutoffs:
        measures[f"nDCG@{k}"] = _dcg(gains[:k]) / _dcg(ideal[:k])
        measures[f"nP@{k}"] = float(gains[:k].sum() / ideal[:k].sum())
    return measures


def _dcg(gains: Floats) -> float:
    return float(np.sum(gains / np.log2(np.arange(len(gains)) + 2)))


def max_f(relevant: Floats) -> float:
    """Return the highest harmonic mean of R@k and P@k over all k, for `relevant` in the selector's order."""
    recall = relevant.cumsum() / np.sort(relevant)[::-1].cumsum()
    precision = (relevant > 0).cumsum() / np.arange(1, len(relevant) + 1)
    found = recall > 0
    return float(np.max(2 / (1 / recall[found] + 1 / precision[found])))


def match_measures(matches: Floats, cutoffs: list[int]) -> dict[str, float]:
    """Compute binary precision and recall, where a collection is right if it has any matching document.

    `matches` counts the matching documents, in the selector's order. If no collection has a match, recall is
    undefined and is left out.
    """
    right = matches > 0
    measures = {f"Pmatch@{k}": float(right[:k].mean()) for k in cutoffs}
    if right.any():
        measures |= {f"Rmatch@{k}": float(right[:k].sum() / right.sum()) for k in cutoffs}
    return measures


def central_measures(central: Floats, cutoffs: list[int]) -> dict[str, float]:
    """Compute R@k with the central top as the relevant documents. Return nothing if that top is empty."""
    if not central.any():
        return {}
    measures = selection_measures(central, cutoffs)
    return {f"Rcentral@{k}": measures[f"R@{k}"] for k in cutoffs}


def match_counts(shards: Shards, membership: scipy.sparse.csr_array, queries: Sequence[Query]) -> Floats:
    """Count the documents that contain every query term, by query and collection.

    `membership` has a row for each document of the corpus, with a 1 for each collection that contains it.
    """
    counts = np.zeros((len(queries), membership.shape[1]))
    columns = dict(_term_columns(shards.terms, queries))
    start = 0
    for shard in shards:
        by_term = shard.matrix.tocsc()
        for number, own in columns.items():
            rows = _rows_with_all_terms(by_term, own)
            if len(rows):
                counts[number] += membership[start + rows].sum(axis=0)
        start += by_term.shape[0]
    return counts


def _term_columns(vocabulary: pa.Array, queries: Sequence[Query]) -> Iterator[tuple[int, list[int]]]:
    """Yield each query's number and its terms' columns, unless it has no terms or one not in the corpus."""
    terms = sorted({term for query in queries for term in query.terms})
    places = pc.index_in(pa.array(terms, vocabulary.type), vocabulary).to_pylist()
    column_of = dict(zip(terms, places, strict=True))
    for number, query in enumerate(queries):
        columns = [column_of[term] for term in query.terms]
        if columns and None not in columns:
            yield number, columns


def _rows_with_all_terms(by_term: scipy.sparse.csc_array, columns: list[int]) -> Ints:
    postings = (by_term.indices[by_term.indptr[column] : by_term.indptr[column + 1]] for column in columns)
    rarest, *others = sorted(postings, key=len)
    rows: Ints = rarest
    for other in others:
        rows = rows[np.isin(rows, other)]
        if not len(rows):
            break
    return rows
