"""vGlOSS: selection in the vector space model."""

from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest, Selector
from ..voting import Voting
from .term_weights import ltc_weights

_TINY = 1e-12  # Avoids division by zero for a term that no sample contains.


class VectorGloss(Voting):
    """Scores a collection by the summed lnc.ltc similarity of its documents, scaled up to its size.

    Only documents whose cosine with the query is above `threshold` count. The statistics do not say which
    documents contain a term, so each one that does is given the term's mean weight, and `terms` says how the
    terms are assumed to overlap. With `together`, a document that contains a term also contains all the more
    common query terms. With `apart`, no document contains two query terms. These two estimates are the
    project's choice. They agree at threshold 0. Above 0, ties are broken by `lm`.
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
        per_document = query_weights[:, None] * lexicon.weight(request.query.terms) / np.maximum(df, _TINY)
        documents, similarities = (
            _nested(df, per_document) if self.terms == "together" else (df, per_document)
        )
        is_above = similarities > self.threshold * np.linalg.norm(query_weights)
        return (documents * similarities * is_above).sum(axis=0)


def _nested(df: Floats, similarities: Floats) -> tuple[Floats, Floats]:
    """Count the documents that contain exactly the n most common terms, and return their similarity too.

    Both arrays have a row for each n.
    """
    commonest_first = np.argsort(-df, axis=0, kind="stable")
    sorted_df = np.take_along_axis(df, commonest_first, axis=0)
    summed = np.take_along_axis(similarities, commonest_first, axis=0).cumsum(axis=0)
    return -np.diff(sorted_df, axis=0, append=0), summed
