"""RUM: returned utility maximisation."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Example, Training
from ...learning.learner import Model
from ..base import SelectionRequest
from .uum import UumPrecision


class Rum(UumPrecision):
    """Extends `uum-precision` to allow for how well each collection's engine ranks its documents.

    It learns which central ranks tend to appear at each rank of an engine's list, and values that rank
    accordingly. `top` and `results` are as in `uum-precision`. The training lists must be longer than `top`.

    Two details are the project's choice. The central order of a training list is its order in the merge of
    all lists. The counts are smoothed with one imagined query on which the engine agrees with that order.
    """

    name = "rum"
    paper = "Si and Callan 2005"
    uses_merged_top = True
    uses_rescored_top = True

    def learn(self, training: Training) -> Model:
        """Add P(central rank | engine's rank) to the model, by collection, engine's rank and central rank."""
        model = super().learn(training)
        counts = np.tile(np.eye(model["depth"]), (len(training.collections), 1, 1))
        for example in training.examples:
            for collection, places in enumerate(_central_orders(example)):
                counts[collection, places, np.arange(len(places))] += 1
        return model | {"rank_map": counts / counts.sum(axis=2, keepdims=True)}

    def _by_rank(self, request: SelectionRequest) -> Floats:
        returned: Floats = np.einsum("cer,cr->ce", request.model["rank_map"], super()._by_rank(request))
        return returned


def _central_orders(example: Example) -> list[np.ndarray]:
    """Return each list's positions in merged order. A duplicate takes the rank of its document."""
    merged = example.merged_top(sum(map(len, example.lists)))
    ranks = {example.lists[number].keys[place]: rank for rank, (number, place) in enumerate(merged)}
    return [
        np.argsort([ranks.get(key, len(merged)) for key in results.keys], kind="stable")
        for results in example.lists
    ]
