"""Unified utility maximisation."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import JUDGMENTS, Model
from ...learning.logistic import fit_logistic, log_odds, sigmoid
from ...retrieval.analysis import Query
from ...summaries.csi import SampleIndex
from ...summaries.summary import Summary
from ..base import Selection, SelectionRequest
from ..voting import Voting
from .labels import grades_of, training_depth
from .list_lengths import with_best_lengths

_PENALTY = 0.1
_MOST_POINTS = 2000
# A result that scores 0 and is not relevant, and one that scores 1 and is: scores and labels alike.
_ASSUMED = np.array([0.0, 1.0])


def relative_scores(csi: SampleIndex, query: Query) -> Floats:
    """Each sampled document's score, from 0 where no term matches to 1 for the best."""
    scores = csi.scores(query)
    matches = scores > csi.floor(query)
    if not matches.any():
        return np.zeros(len(scores))
    scaled = np.where(matches, csi.unit(query, scores), 0)
    return scaled / (scaled.max() or 1)


def fit_relevance(training: Training) -> Floats:
    """The logistic map from relative score to P(relevant), fitted on the results that are in the sample."""
    scores = [_ASSUMED]
    labels = [_ASSUMED]
    for example in training.examples:
        relative = relative_scores(training.summary.csi, example.query)
        for results, grades in zip(example.lists, grades_of(example), strict=True):
            sampled = results.sample_rows >= 0
            scores.append(relative[results.sample_rows[sampled]])
            labels.append((grades[sampled] > 0).astype(float))
    fitted = fit_logistic(np.concatenate(scores)[:, None], np.concatenate(labels), _PENALTY)
    _, slope = fitted
    # A falling curve is an accident of few judgments, and would put the worst collections first.
    return fitted if slope > 0 else fit_logistic(_ASSUMED[:, None], _ASSUMED, _PENALTY)


def interpolated(scores: Floats, scale: float, ranks: Floats) -> Floats:
    """A collection's scores at `ranks`, where the j-th of its falling `scores` has rank (j − ½)·scale.

    Straight lines join them, down to 0 one step after the last. The first line goes on to rank 0.
    """
    if not len(scores):
        return np.zeros(len(ranks))
    known = np.append(scores, 0)
    known_ranks = (np.arange(len(known)) + 0.5) * scale
    at_rank_zero = known[0] + (known[0] - known[1]) / 2
    return np.interp(ranks, np.append(0, known_ranks), np.append(at_rank_zero, known))


class Relevance:
    """The estimates for one query, under what `fit_relevance` gave. What scores 0 is not relevant."""

    def __init__(self, coefficients: Floats, summary: Summary, query: Query) -> None:
        relative = relative_scores(summary.csi, query)
        matches = np.flatnonzero(relative > 0)
        owners = summary.csi.owners[matches]
        by_owner = relative[matches][np.lexsort((-relative[matches], owners))]
        ends = np.bincount(owners, minlength=len(summary.collections)).cumsum()
        self._scores = np.split(by_owner, ends[:-1])
        self._scales = summary.scale
        self._sizes = summary.sizes
        self._coefficients = coefficients

    def by_rank(self, depth: int) -> Floats:
        """P(relevant) with a row for each collection and a column for each of its first `depth` ranks."""
        ranks = np.arange(1.0, depth + 1)
        return np.array([self._at(collection, ranks) for collection in range(len(self._scores))])

    def totals(self) -> Floats:
        """The expected number of relevant documents in each whole collection."""
        return np.array([self._total(collection) for collection in range(len(self._scores))])

    def _total(self, collection: int) -> float:
        matching = (len(self._scores[collection]) + 0.5) * self._scales[collection]
        # In a large collection, one rank stands for a run of them.
        step = max(1.0, matching / _MOST_POINTS)
        ranks = np.arange((step + 1) / 2, matching, step)
        return float(step * self._at(collection, ranks).sum())

    def _at(self, collection: int, ranks: Floats) -> Floats:
        scores = interpolated(self._scores[collection], self._scales[collection], ranks)
        exists = (scores > 0) & (ranks <= self._sizes[collection])
        return sigmoid(log_odds(self._coefficients, scores[:, None])) * exists


class Uum(Voting):
    """The expected number of relevant documents in each whole collection.

    A logistic model maps CSI scores, over the query's best, to P(relevant), and a collection's scores are
    interpolated between the ranks (j − 0.5)·f. The project's choices: the model is fitted on the judged
    results that are in the sample, with no downloads, and what matches no query term is not relevant.
    """

    name = "uum-recall"
    paper = "Si and Callan 2004"
    learns_from = JUDGMENTS

    def learn(self, training: Training) -> Model:
        return {"relevance": fit_relevance(training)}

    def score(self, request: SelectionRequest) -> Floats:
        return Relevance(request.model["relevance"], request.summary, request.query).totals()


class UumPrecision(Uum):
    """`uum-recall` over each collection's `top` documents; the k best share the `results` to hold most."""

    name = "uum-precision"
    top: int = 5
    results: int | None = None

    def check(self) -> None:
        self.require(self.top > 0, "top must be positive")
        self.require(self.results is None or self.results > 0, "results must be positive")

    def learn(self, training: Training) -> Model:
        return super().learn(training) | {"depth": training_depth(training)}

    def score(self, request: SelectionRequest) -> Floats:
        expected: Floats = self._by_rank(request)[:, : self.top].sum(axis=1)
        return expected

    def select(self, request: SelectionRequest) -> Selection:
        worth = self._by_rank(request).cumsum(axis=1)
        return with_best_lengths(super().select(request), worth, self.results)

    def _by_rank(self, request: SelectionRequest) -> Floats:
        relevance = Relevance(request.model["relevance"], request.summary, request.query)
        return relevance.by_rank(request.model["depth"])
