"""Random interleaving of the lists."""

import numpy as np

from ...core.arrays import Floats, random_stream
from ..base import Merger, MergeRequest, split_by_list


class BiasedDie(Merger):
    """Draws each next result from a random list, with a probability proportional to the results left in it.

    It suits selectors that request more results from the collections that they rate higher. `seed` fixes the
    random draws: the same query and seed always give the same order.
    """

    name = "biased-die"
    paper = "Voorhees et al. 1995"
    uses_summary = False
    seed: int = 0

    def score(self, request: MergeRequest) -> list[Floats]:
        # A list has the highest remaining uniform draw with a probability proportional to its length.
        stream = random_stream(self.seed, request.query.id, request.query.text)
        draws = stream.random(sum(map(len, request.lists)))
        return [np.sort(own)[::-1] for own in split_by_list(draws, request.lists)]
