"""Selection by latent semantic indexing."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
import scipy

from ...core.arrays import Floats
from ..base import SelectionRequest, Selector
from .cori import Cori, cori_scores
from .cvv import cvv_scores

_ROUNDING_ERROR = 1e-9


class Lsi(Selector):
    """Runs `cori` or `cvv` on low-rank document frequencies, so similar collections share their terms.

    `base` names the selector to run. The matrix of df by term and collection is reduced to its largest
    singular values. `keep` is their number, as a share of the collections that have a sample, rounded up. At
    `keep=1` the scores are those of `base`.

    These details are the project's choice. The matrix is not weighted. An estimated df is clipped between 0
    and the number of documents counted. CORI's I still counts the collections in which the term was really
    seen, and CORI's constant 0.4 is subtracted from the score.
    """

    name = "lsi"
    ignores = ("csi_model",)
    paper = "Sogrine et al. 2005"
    base: Literal["cori", "cvv"] = "cori"
    keep: float = 0.5

    def check(self) -> None:
        self.require(0 < self.keep <= 1, "keep must be above 0 and at most 1")

    def score(self, request: SelectionRequest) -> Floats:
        df = self._low_rank_df(request)
        if self.base == "cvv":
            return cvv_scores(request, df)
        return cori_scores(request.query, request.summary.lexicon, df) - Cori.score_floor

    def _low_rank_df(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        rank = math.ceil(self.keep * np.count_nonzero(lexicon.documents) - _ROUNDING_ERROR)
        axes = lexicon.from_every_df(_singular_vectors)[:, : max(rank, 1)]
        estimates = lexicon.df(request.query.terms) @ axes @ axes.T
        return np.minimum(estimates * (estimates > _ROUNDING_ERROR), lexicon.documents)


def _singular_vectors(df: scipy.sparse.csr_array, documents: Floats) -> Floats:
    """Return the right singular vectors as columns, the strongest first.

    They come from the Gram matrix, which is small because there are far fewer collections than terms.
    """
    _, vectors = np.linalg.eigh((df.T @ df).toarray())
    return vectors[:, ::-1]
