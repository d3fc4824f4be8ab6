"""Selection by the geometric mean of each collection's best sampled documents."""

import numpy as np

from ...core.arrays import Floats
from ..base import SelectionRequest
from ..voting import Voting, ranks_within_collection, tally


class GeometricMean(Voting):
    """Scores a collection by the geometric mean of the CSI scores of its `top` best sampled documents.

    If fewer documents match, the missing ones get the lowest score of any match in the CSI. Ties are broken
    by `lm`. With `--csi-model lm` the scores are log likelihoods, and so is the result. The collection's size
    is not used. The default of `top` and the score of missing documents are the project's choice. Under
    INQUERY, a score is measured from the belief of 0.4 that a document without a query term gets.
    """

    name = "gavg"
    paper = "Seo and Croft 2008"
    top: int = 5

    def check(self) -> None:
        self.require(self.top >= 1, "top must be at least 1")

    def score(self, request: SelectionRequest) -> Floats:
        csi = request.summary.csi
        rows, scores = csi.ranking(request.query, len(csi.owners))
        if not len(rows):
            return np.zeros(len(request.summary.collections))
        logs = scores if csi.model == "lm" else np.log(scores - csi.floor(request.query))
        owners = csi.owners[rows]
        counted = ranks_within_collection(owners) < self.top
        lowest = logs[-1]
        mean_logs = lowest + tally(request, owners[counted], logs[counted] - lowest) / self.top
        return mean_logs if csi.model == "lm" else np.exp(mean_logs)
