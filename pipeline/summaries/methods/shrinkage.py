"""Shrinkage of each collection's statistics toward those of its topics."""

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
_FEWEST_DOCUMENTS = 0.5
_LEVELS_KEPT = 32
_MOST_ROUNDS = 200
_SETTLED = 1e-5


class Shrinkage(UsesCategories, Summarizer):
    """Mixes each sample's statistics with those of its topics, which supply words that the sample missed.

    P'(t) = λ₀·P(t | sample) + Σ λᵢ·P(t | topic i) + λᵤ / vocabulary size, over the topics from the
    collection's own up to the root, where P is a term's share of the summed document frequencies. EM finds
    each collection's λ, and the same mix gives its occurrences and weights. `file` holds
    [the topics](hierarchy.md); without it they are clustered from the samples.

    The project's choices: a topic leaves out the data of the level below it; EM holds each occurrence out of
    the sample's own model, which would otherwise take all the weight; a new term is kept if the whole
    collection is expected to have half a document with it; and a collection that was counted whole stays as
    it is. Every query uses the mix, where the paper decides for each.
    """

    name = "shrinkage"
    paper = "Ipeirotis and Gravano 2004"

    def revise(self, collections: Sequence[Statistics], analyzer: Analyzer) -> Sequence[Statistics]:
        vocabulary, columns = _one_vocabulary(collections)
        matrices = [_matrix(collections, name, columns, len(vocabulary)) for name in _MIXED]
        names = [own.collection for own in collections]
        hierarchy = build_hierarchy(self.tree, names, TermCounts(vocabulary, matrices[_DF]), analyzer)
        by_topic = [hierarchy.members @ matrix for matrix in matrices]

        @lru_cache(_LEVELS_KEPT)
        def added_by(topic: int, subtopic: int) -> Floats:
            return _row(by_topic, topic) - _row(by_topic, subtopic)

        revised = list(collections)
        # In the tree's order, so that one collection after another needs the same topics.
        for at in sorted(range(len(collections)), key=hierarchy.paths.__getitem__):
            own = collections[at]
            path = hierarchy.paths[at]
            if len(own.terms) and own.size > own.documents:
                sample = _row(matrices, at)
                topics = [_row(by_topic, path[-1]) - sample, *starmap(added_by, pairwise(path))]
                revised[at] = _shrunk(own, columns[at], [sample, *topics, _uniform(sample)], vocabulary)
        return revised


def _one_vocabulary(collections: Sequence[Statistics]) -> tuple[pa.Array, list[Ints]]:
    """All terms, and where each collection's are among them."""
    terms = pa.concat_arrays([own.terms["term"].combine_chunks() for own in collections]).dictionary_encode()
    ends = np.cumsum([len(own.terms) for own in collections])
    return terms.dictionary, np.split(np.asarray(terms.indices), ends[:-1])


def _matrix(
    collections: Sequence[Statistics], statistic: str, columns: list[Ints], width: int
) -> scipy.sparse.csr_array:
    """The statistic, with a row for each collection and a column for each term."""
    values = np.concatenate([own.column(statistic) for own in collections])
    starts = np.cumsum([0, *map(len, columns)])
    return scipy.sparse.csr_array((values, np.concatenate(columns), starts), (len(collections), width))


def _row(matrices: Sequence[scipy.sparse.csr_array], row: int) -> Floats:
    """One row of each matrix."""
    picked = np.zeros((len(matrices), matrices[0].shape[1]))
    for at, matrix in enumerate(matrices):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        picked[at, matrix.indices[span]] = matrix.data[span]
    return picked


def _uniform(sample: Floats) -> Floats:
    """Every term once, with the sample's mean weight."""
    uniform = np.ones_like(sample)
    uniform[_WEIGHT] = sample[_WEIGHT].sum() / sample[_DF].sum()
    return uniform


def _factors(models: list[Floats], columns: Ints) -> Floats:
    """Each model's λ, times what brings it to the total df of the first: the sample, at `columns`."""
    totals = np.array([model[_DF].sum() or 1 for model in models])
    df = models[0][_DF, columns]
    chances = np.array([model[_DF, columns] for model in models]) / totals[:, None]
    chances[0] = (df - 1) / max(totals[0] - 1, 1)
    factors: Floats = _mixture_weights(chances, df) * totals[0] / totals
    return factors


def _mixture_weights(chances: Floats, counts: Floats) -> Floats:
    """By EM, the likeliest mix of models. `chances` has a row for each, and a column for each of `counts`."""
    weights = np.full(len(chances), 1 / len(chances))
    for _ in range(_MOST_ROUNDS):
        previous = weights
        weights = previous * (chances @ (counts / (previous @ chances))) / counts.sum()
        if np.abs(weights - previous).max() < _SETTLED:
            break
    return weights


def _shrunk(own: Statistics, columns: Ints, models: list[Floats], vocabulary: pa.Array) -> Statistics:
    """The collection's terms, which are at `columns` of the vocabulary, and then those that it gains."""
    mixed = np.zeros_like(models[0])
    for factor, model in zip(_factors(models, columns), models, strict=True):
        mixed += factor * model
    is_gained = mixed[_DF] * own.size / own.documents >= _FEWEST_DOCUMENTS
    is_gained[columns] = False
    gained = np.flatnonzero(is_gained)
    new_terms = pa.table({"term": vocabulary.take(gained)})
    terms = pa.concat_tables([own.terms, new_terms], promote_options="default")
    df, ctf, weight = mixed[:, np.concatenate([columns, gained])]
    grown = replace(own, terms=terms, words=float(mixed[_CTF].sum()))
    return grown.with_columns(df=np.minimum(df, own.documents), ctf=ctf, weight=weight)
