"""The decision-theoretic framework."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import JUDGMENTS, Model
from ..base import Selection, SelectionRequest
from ..prices import read_prices
from ..voting import Voting
from .labels import gains, training_depth
from .list_lengths import with_best_lengths
from .uum import Relevance, fit_relevance


class Dtf(Voting):
    """Divides the `results` among the collections at the least expected cost; an irrelevant result costs 1.

    Every collection that is asked costs `request_cost`. A `file` with lines of a collection, a cost for a
    request and a cost for a result adds to that. The project's choices: of a collection's R relevant
    documents, estimated as in `uum-recall`, s results hold P·R·s / (R + P·s), where P is its precision at
    rank 1; and only the k that are worth most alone are considered.
    """

    name = "dtf"
    paper = "Fuhr 1999; Nottelmann and Fuhr 2003"
    learns_from = JUDGMENTS
    request_cost: float = 0.0
    results: int | None = None
    file: str = ""

    def check(self) -> None:
        self.require(0 <= self.request_cost < np.inf, "request_cost must be finite and at least 0")
        self.require(self.results is None or self.results > 0, "results must be positive")
        self.require(not self.file or Path(self.file).is_file(), "name an existing file, as in dtf:file=PATH")

    def learn(self, training: Training) -> Model:
        free = np.zeros((len(training.collections), 2))
        return {
            "prices": read_prices(Path(self.file), training.collections) if self.file else free,
            "relevance": fit_relevance(training),
            "precision": _first_precision(training),
            "depth": training_depth(training),
        }

    def score(self, request: SelectionRequest) -> Floats:
        best: Floats = self._worth(request).max(axis=1)
        return best

    def select(self, request: SelectionRequest) -> Selection:
        return with_best_lengths(super().select(request), self._worth(request), self.results)

    def _worth(self, request: SelectionRequest) -> Floats:
        """Relevant results less costs, by collection and length. With a fixed total, most is cheapest."""
        model = request.model
        lengths = np.arange(1, model["depth"] + 1)
        relevant = Relevance(model["relevance"], request.summary, request.query).totals()[:, None]
        if_endless = np.outer(model["precision"], lengths)
        found = if_endless * relevant / (relevant + if_endless)
        for_request, for_result = model["prices"].T
        worth: Floats = found - self.request_cost - for_request[:, None] - np.outer(for_result, lengths)
        return worth


def _first_precision(training: Training) -> Floats:
    """How often a list that holds a relevant result begins with one, by Laplace's rule of succession."""
    relevant = gains(training) > 0
    precision: Floats = (relevant[:, :, 0].sum(axis=0) + 1) / (relevant.any(axis=2).sum(axis=0) + 2)
    return precision
