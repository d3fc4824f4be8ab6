"""Condorcet fusion."""

import numpy as np

from ...core.arrays import Floats, Ints, random_stream
from ..base import Merger, MergeRequest
from .base import list_weights, number_documents
from .rrf import Rrf

_ABSENT = np.iinfo(np.int32).max
_ROUNDING = 1e-12  # Of the sum of the weights; a smaller margin is a draw.


class Condorcet(Merger):
    """Sort the documents by majority: one goes before another if more lists rank it higher.

    A list prefers a document that it holds to one that it lacks, and abstains if it lacks both. Majorities
    can run in a circle, so all that holds is that no document loses to the next.

    The project's choices: a draw goes by `rrf` and then round robin, and circles are cut by quicksort with
    pivots from a fixed seed. That takes about n log n steps for n results, and no table of all pairs.
    """

    name = "condorcet"
    paper = "Montague and Aslam 2002"
    uses_summary = False
    weighted: bool = False

    def score(self, request: MergeRequest) -> list[Floats]:
        lists = request.lists
        weights = list_weights(lists, request.selection_floor) if self.weighted else np.ones(len(lists))
        election = _Election(request, weights / weights.sum())
        places = election.places()
        return [(len(places) - places[documents]).astype(float) for documents in election.by_list]


class _Election:
    """The lists' votes, with one entry for each document of each list."""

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
        self._draw_places = np.argsort(np.lexsort((self._rank_table.argmin(axis=1), -points)))

    def places(self) -> Ints:
        """Each document's place, from 0. Every round splits all the unsorted groups at once."""
        count = len(self._support)
        shuffled = random_stream(0, "pivots").permutation(count)[self._draw_places]
        unshuffled = np.argsort(shuffled)
        groups = np.zeros(count, int)
        while groups.max() + 1 < count:
            drawn = np.zeros(groups.max() + 1, int)
            np.maximum.at(drawn, groups, shuffled)
            sides = self._sides(unshuffled[drawn][groups])
            _, groups = np.unique(3 * groups + sides, return_inverse=True)
        return groups

    def _sides(self, rivals: Ints) -> Ints:
        """-1 for a document that goes before its rival, 1 for one that goes after, and 0 for the rival."""
        rival_ranks = self._rank_table[rivals[self._documents], self._voters]
        # Every list that holds the rival is counted against the document, and here made up for.
        votes = np.sign(rival_ranks - self._ranks) + (rival_ranks != _ABSENT)
        margins = np.bincount(self._documents, votes * self._weights) - self._support[rivals]
        by_draw = self._draw_places - self._draw_places[rivals]
        sides: Ints = np.sign(np.where(np.abs(margins) > _ROUNDING, -margins, by_draw)).astype(int)
        return sides
