"""What the mergers for overlapping lists share: each list votes for its documents."""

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
    """How far each selection score lies above the selector's `floor`; equal weights if none does.

    Without a floor, negative scores are taken for logarithms. When the highest score is infinite, the lists
    that have it share all the weight.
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
    """One entry for each document of each list. Documents are numbered from 0 without gaps."""

    documents: Ints
    points: Floats
    weights: Floats
    voters: int

    def counts(self) -> Ints:
        """How many lists hold each document."""
        return np.bincount(self.documents)

    def sums(self) -> Floats:
        """The sum of each document's weighted points."""
        return np.bincount(self.documents, self.points * self.weights).astype(float)

    def extremes(self, pick: np.ufunc) -> Floats:
        """Each document's highest or lowest weighted points, by `np.maximum` or `np.minimum`."""
        weighted = self.points * self.weights
        found = np.empty(self.documents.max() + 1)
        found[self.documents] = weighted
        pick.at(found, self.documents, weighted)
        return found


def number_documents(lists: Sequence[ResultList]) -> tuple[list[Ints], NDArray[np.bool_], int]:
    """Each list's documents by number, which of all the results vote, and how many documents there are."""
    documents, count = numbered(np.concatenate([results.keys for results in lists]))
    by_list = np.split(documents, np.cumsum([len(results) for results in lists])[:-1])
    # A list that holds a document twice, as near-duplicates do, still votes for it once.
    first = np.concatenate([first_mentions(part, count) for part in by_list])
    return by_list, first, count


class Fusion(Merger):
    """Each list gives `points` to its results, and `combine` makes one score of a document's points."""

    uses_summary = False
    weighted: bool = False

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        """What each list gives each of its results, when all hold `documents` distinct ones."""
        raise missing_function("merger", self, "points(self, lists, documents)", "an array for each list")

    def combine(self, votes: Votes) -> Floats:
        """Each document's score."""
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
    """A fusion whose points are the normalised scores."""

    needs = Need.SCORES
    norm: Norm = "minmax"

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return normalized(lists, self.norm)
