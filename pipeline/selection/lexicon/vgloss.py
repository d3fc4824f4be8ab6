"""vGlOSS: selection in the vector space model."""

from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest, Selector
from ..voting import Voting
from .term_weights import ltc_weights

_TINY = 1e-12  # Keeps a term that no sample holds from dividing by zero.


class VectorGloss(Voting):
    """The summed lnc.ltc similarity of a collection's documents above `threshold`, scaled to its size.

    The threshold is a cosine. The statistics do not say which documents hold a term, so each that does is
    given the term's mean weight, and `terms` says how they overlap. With `together`, a document that holds
    a term also holds all the query's commoner ones; with `apart`, none holds two. At threshold 0 the two
    agree. Above it, ties go by `lm`. These two estimates are the project's choice.
    """

    name = "vgloss"
    ignores = ("csi_model",)
    paper = "Gravano et al. 1999"
    threshold: float = 0.0
    terms: Literal["together", "apart"] = "together"

    def check(self) -> None:
        self.require(0 <= self.threshold < 1, "threshold must be from 0 to below 1")

    def select(self, request: SelectionRequest) -> Selection:
        return super().select(request) if self.threshold else Selector.select(self, request)

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        if self.threshold:
            similarity = self._above_threshold(request)
        else:
            similarity = ltc_weights(request) @ lexicon.weight(request.query.terms)
        return similarity * lexicon.sizes / np.maximum(lexicon.documents, 1)

    def _above_threshold(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        df = lexicon.df(request.query.terms)
        query_weights = ltc_weights(request) * df.any(axis=1)
        each = query_weights[:, None] * lexicon.weight(request.query.terms) / np.maximum(df, _TINY)
        documents, similarities = _nested(df, each) if self.terms == "together" else (df, each)
        is_above = similarities > self.threshold * np.linalg.norm(query_weights)
        return (documents * similarities * is_above).sum(axis=0)


def _nested(df: Floats, similarities: Floats) -> tuple[Floats, Floats]:
    """How many documents hold the n commonest terms and no other, and their similarity: a row for each n."""
    commonest_first = np.argsort(-df, axis=0, kind="stable")
    holders = np.take_along_axis(df, commonest_first, axis=0)
    summed = np.take_along_axis(similarities, commonest_first, axis=0).cumsum(axis=0)
    return -np.diff(holders, axis=0, append=0), summed
