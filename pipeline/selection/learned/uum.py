"""Unified utility maximisation."""

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import JUDGMENTS, Model
from ..base import Selection, SelectionRequest
from ..lengths import with_best_lengths
from ..sample_based.voting import Voting
from .outcomes import training_depth
from .relevance import Relevance, fit_relevance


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
