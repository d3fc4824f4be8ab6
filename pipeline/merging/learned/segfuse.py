"""SegFuse."""

from ...core.arrays import Floats
from ...core.method import Need
from ...learning.base import Training
from ..base import ResultList
from ..normalization import normalized
from .base import PerListNorm, TrainedFusion, padded, precision_by_rank

_ENDS = [10 * 2**doublings - 5 for doublings in range(30)]


class SegFuse(TrainedFusion):
    """Scores a result by the learned precision of its segment, times 1 plus its normalised score.

    The segments grow with depth: they end at ranks 5, 15, 35, 75 and so on, as in ranx. `norm` chooses the
    normalisation.
    """

    name = "segfuse"
    paper = "Shokouhi 2007"
    needs = Need.SCORES
    norm: PerListNorm = "minmax"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        return precision_by_rank(training, sources, _ENDS)

    def points(self, results: ResultList, learned: Floats) -> Floats:
        return padded(learned, len(results)) * (1 + normalized([results], self.norm)[0])
