"""Selection by each collection's most similar document."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting
from .term_weights import ltc_weights


class Csams(Voting):
    """The estimated similarity of the collection's best document, from each term's highest weight.

    The score is the largest, over the query's terms, of the term's weight in the query times its highest
    normalised weight in any document. With `others`, that document also holds each other term at its mean
    weight over all the collection's documents. Ties go by `lm`. The lnc.ltc weights and both estimates are
    the project's choice.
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
