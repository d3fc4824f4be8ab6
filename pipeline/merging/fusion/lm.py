"""Language-model merging."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ...selection.lexicon.lm import log_likelihoods
from ..base import Merger, MergeRequest


class LanguageModel(Merger):
    """A document's log likelihood less ln(β·P(C|Q) + 1), which takes out its collection's own statistics.

    P(C|Q) is over all collections, asked or not, with equal priors. The engines must all be `lm`.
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
