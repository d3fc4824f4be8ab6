"""Selection by relevance, time, price and duplication together."""

from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ..base import Selection, SelectionRequest
from ..prices import UsesPrices, timed_prices
from .base import OverlapAware, greedy_selection


class MultiObjective(OverlapAware, UsesPrices):
    """Repeatedly takes the collection with the best balance of relevance, time, price and duplication.

    A collection's utility is R − `time`·T − `price`·P − `duplication`·D. R is its `redde` score, T is its
    response time in seconds, and P is the cost of one request and of `results` results. Each of these three
    is divided by its largest value. D is the share of the collection that those already taken contain. It is
    estimated as in `relax`, and `ratio` and `membership` mean the same as there.

    `file` gives the costs as in `dtf`, with an optional fourth column, `seconds`. Without a file, every
    collection is free and instant. The four objectives are the paper's. Their scales, the weights and the
    greedy search are the project's choice.
    """

    name = "multi-objective"
    paper = "Wu and Crestani 2002"
    reads_seconds = True
    time: float = 0.25
    price: float = 0.25
    duplication: float = 1.0
    results: int = 10
    file: str = ""

    def check(self) -> None:
        super().check()
        for name in ("time", "price", "duplication"):
            self.require(0 <= getattr(self, name) < np.inf, f"{name} must be finite and at least 0")
        self.require(self.results > 0, "results must be positive")
        self.require(
            not self.file or Path(self.file).is_file(), f"name an existing file, as in {self.name}:file=PATH"
        )

    def revise(self, request: SelectionRequest, ranked: Selection, shares: Floats) -> Selection:
        alone = _divided_by_max(ranked.scores) - self._costs(request)
        return greedy_selection(ranked, shares, lambda new: alone - self.duplication * (1 - new))

    def _costs(self, request: SelectionRequest) -> Floats:
        if not self.file:
            return np.zeros(len(request.collections))
        for_request, for_result, seconds = timed_prices(Path(self.file), request.collections, self.encoding).T
        prices = for_request + self.results * for_result
        return self.time * _divided_by_max(seconds) + self.price * _divided_by_max(prices)


def _divided_by_max(values: Floats) -> Floats:
    scaled: Floats = values / (values.max() or 1)
    return scaled
