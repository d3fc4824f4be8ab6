"""What the mergers that learn from judgments share: numbers for each source, and a sum of points."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ...core.errors import missing_function
from ...learning.base import Training
from ...learning.learner import JUDGMENTS, Model
from ..base import Merger, MergeRequest, ResultList
from ..fusion.base import number_documents

OwnNorm = Literal["minmax", "zscore", "sum", "none"]
"""The ways to scale a list that do not depend on which others answered."""


class TrainedFusion(Merger):
    """A list gives `points` by what was learned of its source, and a document scores their sum.

    The model has a row of `numbers` for each of its `sources`, which are those that answered in training.
    Any other source is given the mean row.
    """

    uses_summary = False
    learns_from = JUDGMENTS

    def fit(self, training: Training, sources: list[int]) -> Floats:
        """A row of numbers for each of these sources, which are places in `training.collections`."""
        raise missing_function("merger", self, "fit(self, training, sources)", "a row for each source")

    def points(self, results: ResultList, learned: Floats) -> Floats:
        """What a list gives each of its results, from its source's row."""
        raise missing_function("merger", self, "points(self, results, learned)", "an array")

    def learn(self, training: Training) -> Model:
        """The rows of the sources that answered a training query."""
        sources = answering_sources(training)
        self.require(bool(sources), "no source answered any training query, so there is nothing to learn")
        names = [training.collections[source] for source in sources]
        return {"sources": names, "numbers": self.fit(training, sources)}

    def score(self, request: MergeRequest) -> list[Floats]:
        """Each document's points, summed over the lists that hold it."""
        model = request.model
        rows = dict(zip(model["sources"], model["numbers"], strict=True))
        unknown = {results.collection for results in request.lists} - rows.keys()
        if unknown:
            rows |= dict.fromkeys(unknown, model["numbers"].mean(axis=0))
        request.notes["fallback"] = float(bool(unknown))
        points = np.concatenate([self.points(results, rows[results.collection]) for results in request.lists])
        by_list, first, _ = number_documents(request.lists)
        sums = np.bincount(np.concatenate(by_list)[first], points[first]).astype(float)
        return [sums[documents] for documents in by_list]


def answering_sources(training: Training) -> list[int]:
    """The places of the sources that returned a result for some training query."""
    places = range(len(training.collections))
    return [place for place in places if any(len(example.lists[place]) for example in training.examples)]


def hit_lists(training: Training, source: int) -> list[Floats]:
    """For each training query, 1 for each of the source's results whose grade is above 0, and else 0."""
    return [(np.asarray(one.grades[source]) > 0).astype(float) for one in training.examples if one.grades]


def counts_by_rank(training: Training, sources: Sequence[int]) -> tuple[Floats, Floats]:
    """By source and rank, how many results were relevant, and how many were returned."""
    longest = max(len(results) for example in training.examples for results in example.lists)
    relevant = np.zeros((len(sources), longest))
    returned = np.zeros((len(sources), longest))
    for row, source in enumerate(sources):
        for hits in hit_lists(training, source):
            relevant[row, : len(hits)] += hits
            returned[row, : len(hits)] += 1
    return relevant, returned


def precision_by_rank(training: Training, sources: Sequence[int], ends: Sequence[int]) -> Floats:
    """By source and rank, the mean precision of the segment that holds the rank.

    Segments stop at the ranks in `ends`. Places that a short list leaves open count as not relevant.
    """
    relevant, _ = counts_by_rank(training, sources)
    reached = ends[: int(np.searchsorted(ends, relevant.shape[1])) + 1]
    starts = np.array([0, *reached[:-1]])
    sizes = np.array(reached) - starts
    found = np.add.reduceat(relevant[:, : reached[-1]], starts, axis=1)
    return np.repeat(found / sizes / len(training.examples), sizes, axis=1)


def padded(by_rank: Floats, length: int) -> Floats:
    """The first `length` values, with 0 for the ranks that training did not reach."""
    return np.concatenate([by_rank[:length], np.zeros(max(length - len(by_rank), 0))])
