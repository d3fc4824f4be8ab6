"""Interleaving by chance."""

import numpy as np

from ...core.arrays import Floats, random_stream
from ..base import Merger, MergeRequest, split_by_list


class BiasedDie(Merger):
    """Draws the next result from a list with a chance in proportion to the results that it has left.

    It suits selectors that ask for more results where they expect more. One query and `seed` give one order.
    """

    name = "biased-die"
    paper = "Voorhees et al. 1995"
    uses_summary = False
    seed: int = 0

    def score(self, request: MergeRequest) -> list[Floats]:
        # The highest of all remaining uniform draws is in each list in proportion to how many it holds.
        stream = random_stream(self.seed, request.query.id, request.query.text)
        draws = stream.random(sum(map(len, request.lists)))
        return [np.sort(own)[::-1] for own in split_by_list(draws, request.lists)]
