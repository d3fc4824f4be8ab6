"""CSAMS: selection by each collection's most similar document."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting
from .term_weights import ltc_weights


class Csams(Voting):
    """Scores a collection by the estimated similarity of its best document to the query.

    For each query term, it multiplies the term's weight in the query by its highest normalised weight in any
    document. The score is the largest of these products. With `others=true`, that document is assumed to also
    contain each other query term, at the term's mean weight over all the collection's documents. Ties are
    broken by `lm`. The lnc.ltc weights and both estimates are the project's choice.
    """

    name = "csams"
    ignores = ("csi_model",)
    paper = "Yu et al. 1999; Wu et al. 2001"
    others: bool = False

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        query_weights = ltc_weights(request)[:, None]
        similarities = query_weights * lexicon.peak(request.query.terms)
        if self.others:
            means = query_weights * lexicon.weight(request.query.terms) / np.maximum(lexicon.documents, 1)
            similarities += means.sum(axis=0) - means
        return similarities.max(axis=0, initial=0)
