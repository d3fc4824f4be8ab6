"""Base classes and helpers for data fusion, in which each list votes for its documents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...core.errors import missing_function
from ...core.method import Need
from ..base import Merger, MergeRequest, ResultList
from ..keys import first_mentions, numbered
from ..normalization import Norm, normalized


def list_weights(lists: list[ResultList], floor: float = 0.0) -> Floats:
    """Return a weight for each list: the amount by which its selection score exceeds the selector's `floor`.

    If no score exceeds the floor, the weights are equal. Without a floor, negative scores are treated as
    logarithms. If the highest score is infinite, the lists with that score share all the weight.
    """
    scores = np.array([results.selection_score for results in lists], float)
    if np.isinf(scores.max()):
        return (scores == scores.max()).astype(float)
    if floor:
        scores = np.maximum(scores - floor, 0)
    if scores.min() < 0:
        return np.exp(scores - scores.max())
    return scores if scores.any() else np.ones(len(lists))


@dataclass(frozen=True)
class Votes:
    """The votes of all lists, with one entry for each document of each list.

    Documents are numbered from 0 without gaps. `voters` is the number of lists.
    """

    documents: Ints
    points: Floats
    weights: Floats
    voters: int

    def counts(self) -> Ints:
        """Return the number of lists that contain each document."""
        return np.bincount(self.documents)

    def sums(self) -> Floats:
        """Return the sum of each document's weighted points."""
        return np.bincount(self.documents, self.points * self.weights).astype(float)

    def extremes(self, pick: np.ufunc) -> Floats:
        """Return each document's highest or lowest weighted points, for `np.maximum` or `np.minimum`."""
        weighted = self.points * self.weights
        found = np.empty(self.documents.max() + 1)
        found[self.documents] = weighted
        pick.at(found, self.documents, weighted)
        return found


def number_documents(lists: Sequence[ResultList]) -> tuple[list[Ints], NDArray[np.bool_], int]:
    """Number the distinct documents of the lists from 0.

    Returns each list's document numbers, a mask over all results that marks those that vote, and the number
    of distinct documents.
    """
    documents, count = numbered(np.concatenate([results.keys for results in lists]))
    by_list = np.split(documents, np.cumsum([len(results) for results in lists])[:-1])
    # Near-duplicates can put a document in one list twice. The list still votes for it only once.
    first = np.concatenate([first_mentions(part, count) for part in by_list])
    return by_list, first, count


def sum_by_document(lists: Sequence[ResultList], points: Floats) -> list[Floats]:
    """Give each result the sum of its document's points. `points` covers all results, in list order."""
    by_list, first, _ = number_documents(lists)
    sums = np.bincount(np.concatenate(by_list)[first], points[first]).astype(float)
    return [sums[documents] for documents in by_list]


class Fusion(Merger):
    """Base class of the mergers in which each list gives `points` and `combine` turns them into scores."""

    uses_summary = False
    weighted: bool = False

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        """Return the points that each list gives its results. `documents` counts the distinct documents."""
        raise missing_function("merger", self, "points(self, lists, documents)", "an array for each list")

    def combine(self, votes: Votes) -> Floats:
        """Return each document's score, which by default is the sum of its weighted points."""
        return votes.sums()

    def score(self, request: MergeRequest) -> list[Floats]:
        lists = request.lists
        lengths = [len(results) for results in lists]
        by_list, first, count = number_documents(lists)
        documents = np.concatenate(by_list)
        points = np.concatenate(self.points(lists, count))
        by_voter = list_weights(lists, request.selection_floor) if self.weighted else np.ones(len(lists))
        weights = np.repeat(by_voter, lengths)
        scores = self.combine(Votes(documents[first], points[first], weights[first], len(lists)))
        return [scores[part] for part in by_list]


class ScoreFusion(Fusion):
    """Base class of the fusion methods whose points are the normalised scores."""

    needs = Need.SCORES
    norm: Norm = "minmax"

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return normalized(lists, self.norm)
