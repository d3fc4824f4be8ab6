"""CORI with an effectiveness factor."""

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import LOG, Model
from ..base import SelectionRequest
from ..lexicon.cori import Cori
from .labels import top_shares


class Effectiveness(Cori):
    """Adds to the `cori` score a bonus for collections that did well on past queries.

    The bonus is `weight` times the collection's mean share of the first `top` merged results of the training
    queries. The default weight is the project's choice.
    """

    name = "effectiveness"
    paper = "Craswell et al. 2000"
    learns_from = LOG
    uses_rescored_top = True
    score_floor = Cori.score_floor
    weight: float = 0.03
    top: int = 20

    def check(self) -> None:
        self.require(0 <= self.weight <= 1, "weight must be from 0 to 1")
        self.require(self.top > 0, "top must be positive")

    def learn(self, training: Training) -> Model:
        shares = top_shares(training, self.top).sum(axis=0)
        return {"shares": shares / (shares.sum() or 1)}

    def score(self, request: SelectionRequest) -> Floats:
        shares: Floats = request.model["shares"]
        return super().score(request) + self.weight * shares
