"""Where a source knows more than the words of its results tell: steps 6 and 7 of docs/adaptive.md."""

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
_FEWEST_DISPUTES = 2


def place_wordless(scores: list[Floats], wordless: list[NDArray[np.bool_]], terms: int) -> list[Floats]:
    """Raise each list's results that show none of the query's `terms` to a place that fits their rank.

    The result at rank r is level with the r-th best of its list that show a term, and at least with the
    (r * stride)-th best of all lists. The stride is that of round robin, or the number of terms if that is
    more: the longer a query, the rarer a good answer that shares no word with it.
    """
    worded = [_descending(own[~blank]) for own, blank in zip(scores, wordless, strict=True)]
    all_worded = _descending(np.concatenate(worded))
    stride = max(len(scores), terms)
    placed = []
    for own, blank, own_worded in zip(scores, wordless, worded, strict=True):
        raised = own.copy()
        for at in np.flatnonzero(blank).tolist():
            in_own_list = own_worded[at] if at < len(own_worded) else 0.0
            raised[at] = max(own[at], in_own_list, _level_at(all_worded, (at + 1) * stride))
        placed.append(raised)
    return placed


def in_own_order(scores: Floats) -> Floats:
    """The same scores, dealt out by rank: they decide the list's places, and its source who takes each."""
    return _descending(scores)


def quoted_phrases(text: str, analyzer: Analyzer) -> list[list[str]]:
    """The terms of each quotation in the text that has several."""
    if not may_quote(text):
        return []
    quotations = [analyzer.terms(typed) for typed in typed_words(text, analyzer) if " " in typed]
    return [terms for terms in quotations if len(terms) > 1]


def count_phrases(phrases: Sequence[list[str]], terms: list[str]) -> int:
    """How many of the phrases occur in a text with these terms."""
    text = f" {' '.join(terms)} "
    return sum(f" {' '.join(phrase)} " in text for phrase in phrases)


def credit_unread(counts: Floats, is_read: NDArray[np.bool_]) -> Floats:
    """A result whose whole text is unknown is taken to hold as many phrases as any that it outranks."""
    most_from_here_on = np.maximum.accumulate(counts[::-1])[::-1]
    return np.where(is_read, counts, most_from_here_on)


def _level_at(descending: Floats, place: int) -> float:
    """The score at this place, counted from 1. Past the end it falls toward 0."""
    if place <= len(descending):
        return float(descending[place - 1])
    lowest = max(descending[-1], _LOWEST_LEVEL) if len(descending) else 1.0
    return float(lowest * max(len(descending), 1) / place)


def _descending(scores: Floats) -> Floats:
    return np.sort(scores)[::-1]


class Agreement:
    """Which lists hold each document, and how high. `keys` and `owners` have a row for each result."""

    def __init__(self, keys: Ints, owners: Ints) -> None:
        self._documents = np.unique(keys, return_inverse=True)[1]
        ranks = np.arange(len(keys)) - np.searchsorted(owners, owners) + 1
        # A row for each document and a column for each list; a second copy in one list counts for nothing.
        self._ranks = np.full((self._documents.max() + 1, owners.max() + 1), np.inf)
        np.minimum.at(self._ranks, (self._documents, owners), ranks)
        self._is_held = np.isfinite(self._ranks)
        self._holders = self._is_held.sum(axis=1)

    def bonus(self, scores: Floats) -> Floats:
        """What to add to each of `scores`. It is 0 for a document that only one list holds."""
        sharing_lists = self._is_held[self._holders > 1].any(axis=0).sum()
        if not sharing_lists:
            return np.zeros(len(scores))
        # A mean vote and a share of the lists, as sums would reward a document for having many copies.
        votes = (_RANK_DAMPING + 1) / (_RANK_DAMPING + self._ranks)
        mean_vote = votes.sum(axis=1) / self._holders
        agreeing = (self._holders - 1) / (sharing_lists - 1)
        by_document: Floats = _WEIGHT * self._level(scores) * mean_vote * agreeing
        return by_document[self._documents]

    def disputed_lists(self) -> NDArray[np.bool_]:
        """Which lists hold several documents that another list puts at another rank."""
        best = self._ranks.min(axis=1)
        worst = np.where(self._is_held, self._ranks, 0).max(axis=1)
        disputed: NDArray[np.bool_] = self._is_held[best < worst].sum(axis=0) >= _FEWEST_DISPUTES
        return disputed

    def _level(self, scores: Floats) -> float:
        """The mean score of the best documents."""
        by_document = np.bincount(self._documents, scores) / np.bincount(self._documents)
        return max(float(np.sort(by_document)[-_DOCUMENTS_IN_LEVEL:].mean()), 0.0)
