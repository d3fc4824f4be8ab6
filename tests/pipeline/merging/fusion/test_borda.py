from dataclasses import replace

import pytest

from tests import toy
from tests.pipeline.merging.cases import FIRST, THREE_LISTS, scores


def test_overlapping_lists():
    # Documents 1, 2 and 3 scale to 1, 0.5 and 0 in the first list; 2 and 4 to 1 and 0 in the second.
    other = replace(toy.results("b", [2, 4], [8, 2]), selection_score=2)
    assert scores("borda", FIRST, other)[:3] == pytest.approx([4 * 1.95, 3 + 4, 2 * 1.95])


def test_three_lists_of_unequal_length():
    # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
    assert scores("borda", *THREE_LISTS)[1:3] == pytest.approx([5 + 5 + 6, 4 + 6 + 0.95 * 5])
