"""Selection by the small-document model of blog search."""

import math

import numpy as np

from ...core.arrays import Floats
from ...retrieval.models import gains
from ..base import SelectionRequest, Selector
from ..lexicon.lm import log_size_shares


class Elsas(Selector):
    """Scores a collection by the query's mean likelihood under its sampled documents, times a size prior.

    The score is the logarithm of that product. The likelihoods are those of the `lm` engine over the CSI,
    whatever `--csi-model` is. The prior is the collection's share of all documents, raised to the power
    `prior`. A collection with no sample counts as one document that matches nothing. The smoothing, the form
    of the prior and the equal weight of a collection's documents are the project's choice.
    """

    name = "elsas"
    ignores = ("csi_model",)
    paper = "Elsas et al. 2008"
    prior: float = 1.0

    def check(self) -> None:
        self.require(0 <= self.prior < math.inf, "prior must be finite and not negative")

    def score(self, request: SelectionRequest) -> Floats:
        csi = request.summary.csi
        floor, above_floor = gains(csi.index, "lm", request.query)
        log_sums = np.where(csi.sample_sizes > 0, -np.inf, 0.0)
        np.logaddexp.at(log_sums, csi.owners, above_floor)  # A long query's likelihoods would underflow.
        log_means = floor + log_sums - np.log(np.maximum(csi.sample_sizes, 1))
        return log_means + self.prior * log_size_shares(request.summary.sizes)
