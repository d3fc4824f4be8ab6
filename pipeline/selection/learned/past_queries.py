"""Selection by similar past queries."""

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import LOG, Model
from ...retrieval.analysis import Query
from ...summaries.csi import SampleIndex
from ..base import SelectionRequest
from ..voting import Voting
from .labels import top_shares
from .query_similarity import Vector, cosines, index_vectors, neighbour_weights

_HITS = 50


class PastQueries(Voting):
    """Scores a collection by its share of the merged results of the most similar past queries.

    The score is the collection's mean share of the first `top` merged results of the `neighbours` nearest
    training queries, weighted by their similarity. Two queries are similar if their CSI rankings are. The
    measure is the project's choice: the cosine of the top 50 hits, each weighted by 1/rank.
    """

    name = "past-queries"
    paper = "Cetintas et al. 2009"
    learns_from = LOG
    uses_rescored_top = True
    neighbours: int = 10
    top: int = 20

    def check(self) -> None:
        self.require(min(self.neighbours, self.top) > 0, "neighbours and top must be positive")

    def learn(self, training: Training) -> Model:
        rankings = [_ranking(training.summary.csi, example.query) for example in training.examples]
        return {"rankings": index_vectors(rankings), "shares": top_shares(training, self.top)}

    def score(self, request: SelectionRequest) -> Floats:
        similarity = cosines(request.model["rankings"], _ranking(request.summary.csi, request.query))
        shares: Floats = request.model["shares"]
        return neighbour_weights(similarity, self.neighbours) @ shares


def _ranking(csi: SampleIndex, query: Query) -> Vector:
    rows, _ = csi.ranking(query, _HITS)
    return {str(row): 1 / rank for rank, row in enumerate(rows, 1)}
