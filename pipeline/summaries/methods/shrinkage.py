"""Shrinkage of each collection's statistics toward those of its categories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, starmap

import numpy as np
import pyarrow as pa
import scipy

from ...core.arrays import Floats, Ints
from ...retrieval.analysis import Analyzer
from ...retrieval.counts import TermCounts
from ..categories.hierarchy import build_hierarchy
from ..categories.tree import UsesCategories
from ..statistics import Statistics
from .base import Summarizer

_MIXED = ("df", "ctf", "weight")
_DF, _CTF, _WEIGHT = range(len(_MIXED))
_MIN_EXPECTED_DF = 0.5
_CACHE_SIZE = 32
_MAX_ITERATIONS = 200
_TOLERANCE = 1e-5


class Shrinkage(UsesCategories, Summarizer):
    """Mixes each sample's statistics with those of its categories, to supply words that the sample missed.

    P'(t) = λ₀·P(t | sample) + Σ λᵢ·P(t | category i) + λᵤ / vocabulary size. The sum runs from the
    collection's own category up to the root, and P is a term's share of the summed document frequencies.
    Expectation maximisation (EM) finds each collection's λ values, and the same mixture gives its occurrences
    and weights. `file` is a table of the categories, as for the selector `hierarchical`. Without it, they are
    clustered from the samples.

    These details are the project's choice. A category's model leaves out the data of the level below it. EM
    leaves each occurrence out of the sample's own model, which would otherwise take all the weight. A new
    term is kept if the whole collection is expected to have at least half a document with it. A collection
    that was counted in full is not changed. Every query uses the mixture, whereas the paper decides for each
    query.
    """

    name = "shrinkage"
    paper = "Ipeirotis and Gravano 2004"

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        vocabulary, columns = _one_vocabulary(collections)
        matrices = [_matrix(collections, name, columns, len(vocabulary)) for name in _MIXED]
        names = [own.collection for own in collections]
        hierarchy = build_hierarchy(self.tree, names, TermCounts(vocabulary, matrices[_DF]), analyzer)
        by_category = [hierarchy.members @ matrix for matrix in matrices]

        @lru_cache(_CACHE_SIZE)
        def added_by(category: int, subcategory: int) -> Floats:
            return _row(by_category, category) - _row(by_category, subcategory)

        revised = list(collections)
        # In tree order, so that consecutive collections reuse the same cached categories.
        for at in sorted(range(len(collections)), key=hierarchy.paths.__getitem__):
            own = collections[at]
            path = hierarchy.paths[at]
            if len(own.terms) and own.size > own.documents:
                sample = _row(matrices, at)
                ancestors = [_row(by_category, path[-1]) - sample, *starmap(added_by, pairwise(path))]
                revised[at] = _shrunk(own, columns[at], [sample, *ancestors, _uniform(sample)], vocabulary)
        return revised


def _one_vocabulary(collections: Sequence[Statistics]) -> tuple[pa.Array, list[Ints]]:
    """Return all distinct terms, and the positions of each collection's terms among them."""
    terms = pa.concat_arrays([own.terms["term"].combine_chunks() for own in collections]).dictionary_encode()
    ends = np.cumsum([len(own.terms) for own in collections])
    return terms.dictionary, np.split(np.asarray(terms.indices), ends[:-1])


def _matrix(
    collections: Sequence[Statistics], statistic: str, columns: list[Ints], width: int
) -> scipy.sparse.csr_array:
    """Return the statistic with a row for each collection and a column for each term."""
    values = np.concatenate([own.column(statistic) for own in collections])
    starts = np.cumsum([0, *map(len, columns)])
    return scipy.sparse.csr_array((values, np.concatenate(columns), starts), (len(collections), width))


def _row(matrices: Sequence[scipy.sparse.csr_array], row: int) -> Floats:
    """Return the same row of each matrix, as a dense array."""
    picked = np.zeros((len(matrices), matrices[0].shape[1]))
    for at, matrix in enumerate(matrices):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        picked[at, matrix.indices[span]] = matrix.data[span]
    return picked


def _uniform(sample: Floats) -> Floats:
    """Return the uniform model, in which every term occurs once with the sample's mean weight."""
    uniform = np.ones_like(sample)
    uniform[_WEIGHT] = sample[_WEIGHT].sum() / sample[_DF].sum()
    return uniform


def _factors(models: list[Floats], columns: Ints) -> Floats:
    """Return each model's λ, multiplied by the factor that scales the model to the sample's total df.

    The first model is the sample's, and its terms are at `columns`.
    """
    totals = np.array([model[_DF].sum() or 1 for model in models])
    df = models[0][_DF, columns]
    probabilities = np.array([model[_DF, columns] for model in models]) / totals[:, None]
    probabilities[0] = (df - 1) / max(totals[0] - 1, 1)
    factors: Floats = _mixture_weights(probabilities, df) * totals[0] / totals
    return factors


def _mixture_weights(probabilities: Floats, counts: Floats) -> Floats:
    """Find the most likely mixture by EM. `probabilities` is laid out by model and by item of `counts`."""
    weights = np.full(len(probabilities), 1 / len(probabilities))
    for _ in range(_MAX_ITERATIONS):
        previous = weights
        weights = previous * (probabilities @ (counts / (previous @ probabilities))) / counts.sum()
        if np.abs(weights - previous).max() < _TOLERANCE:
            break
    return weights


def _shrunk(own: Statistics, columns: Ints, models: list[Floats], vocabulary: pa.Array) -> Statistics:
    """Return the mixed statistics of the collection's terms, at `columns`, followed by those it gains."""
    mixed = np.zeros_like(models[0])
    for factor, model in zip(_factors(models, columns), models, strict=True):
        mixed += factor * model
    is_gained = mixed[_DF] * own.size / own.documents >= _MIN_EXPECTED_DF
    is_gained[columns] = False
    gained = np.flatnonzero(is_gained)
    new_terms = pa.table({"term": vocabulary.take(gained)})
    terms = pa.concat_tables([own.terms, new_terms], promote_options="default")
    df, ctf, weight = mixed[:, np.concatenate([columns, gained])]
    grown = replace(own, terms=terms, words=float(mixed[_CTF].sum()))
    return grown.with_columns(df=np.minimum(df, own.documents), ctf=ctf, weight=weight)
