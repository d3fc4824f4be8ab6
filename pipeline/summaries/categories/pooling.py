"""Term statistics of groups, which are categories of collections or clusters of documents."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...retrieval.analysis import Query
from ..lexicon import Lexicon
from .clustering import membership


class Pooled(Lexicon):
    """A lexicon with the `df`, `ctf` and `words` of groups, as if each group were one collection.

    `collections` are positions in `lexicon`, and `labels` gives the group of each, numbered from 0.
    """

    def __init__(self, lexicon: Lexicon, collections: Ints, labels: Ints) -> None:
        self._whole = lexicon
        self._positions = collections
        self._groups = membership(labels, int(labels.max()) + 1)
        self.words = self._groups @ lexicon.words[collections]
        self.collections = ("",) * len(self.words)

    def df(self, terms: Sequence[str]) -> Floats:
        return self._summed(self._whole.df(terms))

    def ctf(self, terms: Sequence[str]) -> Floats:
        return self._summed(self._whole.ctf(terms))

    def _summed(self, by_collection: Floats) -> Floats:
        sums: Floats = (self._groups @ by_collection[:, self._positions].T).T
        return sums


def term_shares(ctf: Floats, words: Floats) -> Floats:
    """Return P(term | group), laid out like `ctf` with a row for each term and a column for each group."""
    return ctf / np.maximum(words, 1)


def smoothed_likelihoods(query: Query, shares: Floats, overall: Floats) -> Floats:
    """Return ln P(query | group), from an even mixture of `shares` and each term's `overall` share.

    Terms whose overall share is 0 are ignored.
    """
    is_known = overall > 0
    mixed = (shares[is_known] + overall[is_known, None]) / 2
    return query.counts[is_known] @ np.log(mixed)
