"""Evidence from the sources' own rankings: matches without query terms, phrases, and agreement."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...retrieval.analysis import Analyzer
from ...retrieval.query_words import may_quote, typed_words

_LOWEST_LEVEL = 1e-3
_WEIGHT = 0.2
_RANK_DAMPING = 2
_DOCUMENTS_IN_LEVEL = 10
_MIN_DISPUTES = 2


def promote_unmatched(scores: list[Floats], unmatched: list[NDArray[np.bool_]], terms: int) -> list[Floats]:
    """Raise the scores of results that contain no query term to a level that fits their rank.

    Such a result at rank r scores at least as much as the r-th best matching result of its own list, and at
    least as much as the (r * stride)-th best of all lists. The stride is the number of lists, as in round
    robin, or the number of query `terms` if that is larger: the longer a query is, the less likely a good
    answer shares no word with it.
    """
    matched = [_descending(own[~is_unmatched]) for own, is_unmatched in zip(scores, unmatched, strict=True)]
    all_matched = _descending(np.concatenate(matched))
    stride = max(len(scores), terms)
    promoted = []
    for own, is_unmatched, own_matched in zip(scores, unmatched, matched, strict=True):
        raised = own.copy()
        for at in np.flatnonzero(is_unmatched).tolist():
            in_own_list = own_matched[at] if at < len(own_matched) else 0.0
            raised[at] = max(own[at], in_own_list, _level_at(all_matched, (at + 1) * stride))
        promoted.append(raised)
    return promoted


def in_source_order(scores: Floats) -> Floats:
    """Reassign a list's scores in falling order, so that it keeps its merged ranks and its source's order."""
    return _descending(scores)


def quoted_phrases(text: str, analyzer: Analyzer) -> list[list[str]]:
    """Return the terms of each quoted phrase in the text that has more than one term."""
    if not may_quote(text):
        return []
    quotations = [analyzer.terms(typed) for typed in typed_words(text, analyzer) if " " in typed]
    return [terms for terms in quotations if len(terms) > 1]


def count_phrases(phrases: Sequence[list[str]], terms: list[str]) -> int:
    """Count the phrases that occur in a text with these terms."""
    text = f" {' '.join(terms)} "
    return sum(f" {' '.join(phrase)} " in text for phrase in phrases)


def credit_unread(counts: Floats, is_read: NDArray[np.bool_]) -> Floats:
    """Assume that a result whose full text is unknown contains as many phrases as any result below it."""
    most_from_here_on = np.maximum.accumulate(counts[::-1])[::-1]
    return np.where(is_read, counts, most_from_here_on)


def _level_at(descending: Floats, rank: int) -> float:
    """Return the score at a rank, counted from 1. Past the end of the scores it falls toward 0."""
    if rank <= len(descending):
        return float(descending[rank - 1])
    lowest = max(descending[-1], _LOWEST_LEVEL) if len(descending) else 1.0
    return float(lowest * max(len(descending), 1) / rank)


def _descending(scores: Floats) -> Floats:
    return np.sort(scores)[::-1]


class Agreement:
    """The rank of each document in each list, for rewarding documents that several sources return.

    `keys` and `owners` give the document key and the list number of each result.
    """

    def __init__(self, keys: Ints, owners: Ints) -> None:
        self._documents = np.unique(keys, return_inverse=True)[1]
        ranks = np.arange(len(keys)) - np.searchsorted(owners, owners) + 1
        # A row for each document and a column for each list; a second copy in one list counts for nothing.
        self._ranks = np.full((self._documents.max() + 1, owners.max() + 1), np.inf)
        np.minimum.at(self._ranks, (self._documents, owners), ranks)
        self._is_listed = np.isfinite(self._ranks)
        self._list_counts = self._is_listed.sum(axis=1)

    def bonus(self, scores: Floats) -> Floats:
        """Return the amount to add to each score. It is 0 for a document that is in only one list."""
        sharing_lists = self._is_listed[self._list_counts > 1].any(axis=0).sum()
        if not sharing_lists:
            return np.zeros(len(scores))
        # Use a mean vote and a share of the lists, because sums would reward a document for its copies.
        votes = (_RANK_DAMPING + 1) / (_RANK_DAMPING + self._ranks)
        mean_vote = votes.sum(axis=1) / self._list_counts
        agreeing = (self._list_counts - 1) / (sharing_lists - 1)
        by_document: Floats = _WEIGHT * self._level(scores) * mean_vote * agreeing
        return by_document[self._documents]

    def disputed_lists(self) -> NDArray[np.bool_]:
        """Return a mask of the lists with several documents that another list ranks differently."""
        best = self._ranks.min(axis=1)
        worst = np.where(self._is_listed, self._ranks, 0).max(axis=1)
        disputed: NDArray[np.bool_] = self._is_listed[best < worst].sum(axis=0) >= _MIN_DISPUTES
        return disputed

    def _level(self, scores: Floats) -> float:
        """Return the mean score of the best documents, or 0 if that is negative."""
        by_document = np.bincount(self._documents, scores) / np.bincount(self._documents)
        return max(float(np.sort(by_document)[-_DOCUMENTS_IN_LEVEL:].mean()), 0.0)
