"""Selection by each collection's best surrogates."""

import numpy as np

from ...core.arrays import Floats
from ...retrieval.models import gains
from ..base import SelectionRequest
from ..voting import Voting, tally


class Surrogates(Voting):
    """Ranks collections by their best surrogates, which `--summary first-n` or `n-term` makes.

    With `--representation full`, which is cooperative, every document has a surrogate, as in the paper.
    Else the sampled ones do. Under any other summary, the sampled documents stand for themselves.

    The project's choices: surrogates are scored in one index, by the sample index's model. A collection
    gets the sum, over its `top` best, of what each scores above a document with no query term. Ties go
    by `lm`.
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
        places = np.arange(len(ranked)) - np.searchsorted(owners[ranked], owners[ranked])
        best = ranked[places < self.top]
        return tally(request, owners[best], scores[best])
