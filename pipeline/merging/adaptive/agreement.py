"""What it tells that several sources return one document: "Shared documents" in docs/adaptive.md."""

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints

_WEIGHT = 0.2
_RANK_DAMPING = 2
_DOCUMENTS_IN_LEVEL = 10
_FEWEST_DISPUTES = 2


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
