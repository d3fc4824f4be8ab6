"""Language-model merging."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ...selection.base import log_likelihoods
from ..base import Merger, MergeRequest


class LanguageModel(Merger):
    """Subtracts ln(β·P(C|Q) + 1) from a document's log likelihood, to remove its collection's statistics.

    P(C|Q) is the probability of the collection given the query. It is computed over all collections, whether
    searched or not, with equal priors. `beta` is β; at 0 the scores are unchanged. All engines must be `lm`.
    """

    name = "lm"
    paper = "Si et al. 2002"
    needs = Need.SCORES
    beta: float = 19.0

    def check(self) -> None:
        self.require(0 <= self.beta < math.inf, "beta must be finite and not negative")

    def check_engines(self, engines: Sequence[str]) -> str | None:
        others = ", ".join(sorted(set(engines) - {"lm"}))
        return f"merger lm takes scores for log likelihoods; those of {others} are not" if others else None

    def score(self, request: MergeRequest) -> list[Floats]:
        logs = log_likelihoods(request.query, request.summary.lexicon)
        posterior = np.exp(logs - np.logaddexp.reduce(logs))
        scores = []
        for results in request.lists:
            bias = np.log1p(self.beta * posterior[request.position(results)])
            scores.append(results.scores - bias)
        return scores
