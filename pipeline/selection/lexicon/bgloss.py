"""bGlOSS: selection for Boolean queries."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting


class BooleanGloss(Voting):
    """Scores a collection by the estimated number of its documents that contain every query term.

    Ties are broken by `lm`.
    """

    name = "bgloss"
    ignores = ("csi_model",)
    paper = "Gravano et al. 1994"

    def score(self, request: SelectionRequest) -> Floats:
        lexicon = request.summary.lexicon
        df = lexicon.df(request.query.terms)
        known_terms = df.any(axis=1)
        shares = df[known_terms] / np.maximum(lexicon.documents, 1)
        return lexicon.sizes * np.prod(shares, axis=0)
