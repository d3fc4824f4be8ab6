"""Returned utility maximisation."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Example, Training
from ...learning.learner import Model
from ..base import SelectionRequest
from .uum import UumPrecision


class Rum(UumPrecision):
    """`uum-precision` for what each engine returns: a rank is worth the central ranks that it tends to hold.

    The project's choice: the central order of a training list is that of the merge of all lists, and one
    query on which the engine agrees with it is assumed. So it needs lists that are longer than `top`.
    """

    name = "rum"
    paper = "Si and Callan 2005"
    uses_merged_top = True
    uses_rescored_top = True

    def learn(self, training: Training) -> Model:
        """Adds P(central rank | the engine's rank), by collection, engine's rank and central rank."""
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
    """Each list's positions in the merged order. A copy stands where its document does."""
    merged = example.merged_top(sum(map(len, example.lists)))
    ranks = {example.lists[number].keys[place]: rank for rank, (number, place) in enumerate(merged)}
    return [
        np.argsort([ranks.get(key, len(merged)) for key in results.keys], kind="stable")
        for results in example.lists
    ]
