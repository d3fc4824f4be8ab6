"""CVV: selection by cue validity variance."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest, Selector

_TINY = 1e-12  # Avoids division by zero for a term that no sample contains.


class CueValidityVariance(Selector):
    """Sums the query terms' document frequencies, weighted by how well each term tells collections apart."""

    name = "cvv"
    ignores = ("csi_model",)
    paper = "Yuwono and Lee 1997"

    def score(self, request: SelectionRequest) -> Floats:
        return cvv_scores(request, request.summary.lexicon.df(request.query.terms))


def cvv_scores(request: SelectionRequest, df: Floats) -> Floats:
    """Return each collection's CVV score, given the `df` of the query's terms."""
    documents = request.summary.lexicon.documents
    inside = df / np.maximum(documents, 1)
    outside = (df.sum(axis=1, keepdims=True) - df) / np.maximum(documents.sum() - documents, 1)
    cue_validity = inside / np.maximum(inside + outside, _TINY)
    term_weights = request.query.counts * cue_validity.var(axis=1)
    return term_weights @ df
