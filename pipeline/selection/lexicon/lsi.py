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
    """`cori` or `cvv` on a low-rank table of df, so that a collection gains the terms of those like it.

    The table of terms by collections is cut down to its largest singular values. `keep` is their number as a
    share of the collections that have a sample, rounded up; at 1 the scores are those of `base`. An estimate
    is held between 0 and the number of documents counted. CORI's I still counts the collections in which
    the term was seen, and its 0.4 is taken off the score. These details, and that the table is not weighted,
    are the project's choice.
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
    """The right ones as columns, the strongest first. There are far fewer collections than terms."""
    _, vectors = np.linalg.eigh((df.T @ df).toarray())
    return vectors[:, ::-1]
