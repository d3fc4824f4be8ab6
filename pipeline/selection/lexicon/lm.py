"""Language-model selection."""

import math

import numpy as np

from ...core.arrays import Floats
from ..base import OWN_SHARE, SelectionRequest, Selector, log_likelihoods


def log_size_shares(sizes: Floats) -> Floats:
    """Return the logarithm of each collection's share of all documents. An empty one counts as size 1."""
    counted = np.maximum(sizes, 1)
    return np.log(counted / counted.sum())


class LanguageModel(Selector):
    """Scores a collection by the query's log likelihood under its smoothed language model.

    A term's probability is λ times its probability in the collection plus 1 − λ times its probability in all
    collections together, where λ is `own_share`. The score also includes `prior` times the logarithm of the
    collection's share of all documents: 0 gives equal priors, and 1 gives a prior in proportion to size.
    """

    name = "lm"
    ignores = ("csi_model",)
    paper = "Si et al. 2002"
    own_share: float = OWN_SHARE
    prior: float = 0.0

    def check(self) -> None:
        self.require(0 < self.own_share < 1, "own_share must be above 0 and below 1")
        self.require(0 <= self.prior < math.inf, "prior must be finite and not negative")

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        scores = log_likelihoods(request.query, lexicon, self.own_share)
        return scores + self.prior * log_size_shares(lexicon.sizes) if self.prior else scores
