"""Condorcet fusion."""

import numpy as np

from ...core.arrays import Floats, Ints, random_stream
from ..base import Merger, MergeRequest
from .base import list_weights, number_documents
from .rrf import Rrf

_ABSENT = np.iinfo(np.int32).max
_ROUNDING = 1e-12  # A margin below this fraction of the total weight is a tie.


class Condorcet(Merger):
    """Sorts documents by majority vote: one goes before another if more lists rank it higher.

    A list prefers a document that it contains to one that it lacks, and abstains if it lacks both. Majorities
    can form a cycle, so the only guarantee is that no document loses to the next one. With `weighted`, each
    list's vote counts by the list's weight.

    The following are this project's choices. Ties are broken by `rrf` and then round robin. Cycles are broken
    by quicksort, with pivots drawn from a fixed seed. This takes about n log n steps for n results, and needs
    no table of all pairs.
    """

    name = "condorcet"
    paper = "Montague and Aslam 2002"
    uses_summary = False
    weighted: bool = False

    def score(self, request: MergeRequest) -> list[Floats]:
        lists = request.lists
        weights = list_weights(lists, request.selection_floor) if self.weighted else np.ones(len(lists))
        election = _Election(request, weights / weights.sum())
        positions = election.positions()
        return [(len(positions) - positions[documents]).astype(float) for documents in election.by_list]


class _Election:
    """The pairwise votes of the lists, stored as one entry for each document of each list."""

    def __init__(self, request: MergeRequest, weights: Floats) -> None:
        lists = request.lists
        self.by_list, first, count = number_documents(lists)
        self._documents = np.concatenate(self.by_list)[first]
        self._voters = np.repeat(np.arange(len(lists)), [len(results) for results in lists])[first]
        self._ranks = np.concatenate([results.ranks for results in lists])[first]
        self._weights = weights[self._voters]
        self._support = np.bincount(self._documents, self._weights)
        self._rank_table = np.full((count, len(lists)), _ABSENT, np.int32)
        self._rank_table[self._documents, self._voters] = self._ranks
        points = np.bincount(self._documents, np.concatenate(Rrf().points(lists, count))[first])
        self._tie_order = np.argsort(np.lexsort((self._rank_table.argmin(axis=1), -points)))

    def positions(self) -> Ints:
        """Return each document's position, from 0. Each quicksort round splits all unsorted groups."""
        count = len(self._support)
        shuffled = random_stream(0, "pivots").permutation(count)[self._tie_order]
        unshuffled = np.argsort(shuffled)
        groups = np.zeros(count, int)
        while groups.max() + 1 < count:
            drawn = np.zeros(groups.max() + 1, int)
            np.maximum.at(drawn, groups, shuffled)
            sides = self._sides(unshuffled[drawn][groups])
            _, groups = np.unique(3 * groups + sides, return_inverse=True)
        return groups

    def _sides(self, pivots: Ints) -> Ints:
        """Return -1 for a document that goes before its pivot, 1 for one after it, and 0 for the pivot."""
        pivot_ranks = self._rank_table[pivots[self._documents], self._voters]
        # The margin subtracts every list that contains the pivot. The second term adds back those
        # that contain the document too.
        votes = np.sign(pivot_ranks - self._ranks) + (pivot_ranks != _ABSENT)
        margins = np.bincount(self._documents, votes * self._weights) - self._support[pivots]
        by_tie_order = self._tie_order - self._tie_order[pivots]
        sides: Ints = np.sign(np.where(np.abs(margins) > _ROUNDING, -margins, by_tie_order)).astype(int)
        return sides
