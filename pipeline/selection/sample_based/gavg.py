"""Selection by the geometric mean of each collection's best sampled documents."""

import numpy as np

from ...core.arrays import Floats, Ints
from ..base import SelectionRequest
from ..voting import Voting, tally


class GeometricMean(Voting):
    """The geometric mean of the CSI scores of the collection's `top` best sampled documents.

    Where fewer match, the lowest score of any match in the CSI stands for the rest. Ties go by `lm`. With
    `--csi-model lm` the scores are log likelihoods, and so is the result. Size plays no part. The default of
    `top` and the stand-in score are the project's choice.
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
        logs = scores if csi.model == "lm" else np.log(scores)
        owners = csi.owners[rows]
        counted = _places_within(owners) < self.top
        lowest = logs[-1]
        mean_logs = lowest + tally(request, owners[counted], logs[counted] - lowest) / self.top
        return mean_logs if csi.model == "lm" else np.exp(mean_logs)


def _places_within(owners: Ints) -> Ints:
    """For each hit, how many earlier ones have the same owner."""
    by_owner = np.argsort(owners, kind="stable")
    grouped = owners[by_owner]
    places = np.empty(len(owners), int)
    places[by_owner] = np.arange(len(owners)) - np.searchsorted(grouped, grouped)
    return places
