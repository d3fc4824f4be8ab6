"""Selection by each collection's best surrogates."""

import numpy as np

from ...core.arrays import Floats
from ...retrieval.models import gains
from ..base import SelectionRequest
from ..voting import Voting, ranks_within_collection, tally


class Surrogates(Voting):
    """Scores a collection by its best surrogates: documents that `--summary first-n` or `n-term` shortens.

    With `--representation full`, which is cooperative, every document has a surrogate, as in the paper.
    Otherwise only the sampled documents do. Under any other summary method, the whole sampled documents are
    used.

    These details are the project's choice. All surrogates are scored in one index, by the CSI's model. A
    collection's score is the sum, over its `top` best surrogates, of how far each scores above a document
    with no query term. Ties are broken by `lm`.
    """

    name = "surrogates"
    paper = "D'Souza and Thom 1999"
    top: int = 5

    def check(self) -> None:
        self.require(self.top >= 1, "top must be at least 1")

    def score(self, request: SelectionRequest) -> Floats:
        summary = request.summary
        index, owners = summary.csi.index, summary.csi.owners
        if summary.surrogates is not None:
            index = summary.surrogates
            owners = np.repeat(np.arange(len(summary.collections)), summary.lexicon.documents.astype(int))
        _, scores = gains(index, summary.csi.model, request.query)
        matches = np.flatnonzero(scores > 0)
        ranked = matches[np.lexsort((-scores[matches], owners[matches]))]
        places = ranks_within_collection(owners[ranked])
        best = ranked[places < self.top]
        return tally(request, owners[best], scores[best])
