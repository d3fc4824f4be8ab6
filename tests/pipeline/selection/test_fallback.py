"""Searching the collections that could not be ranked."""

import numpy as np

from pipeline.selection.base import Selection
from pipeline.selection.fallback import with_unranked


def test_the_unranked_are_asked_without_taking_a_place():
    selection = with_unranked(Selection(np.array([3, 0, 2, 4, 1]), np.zeros(5), 2), "abcde", {"d", "b"})
    assert (selection.order.tolist(), selection.chosen) == ([0, 2, 3, 1, 4], 4)
