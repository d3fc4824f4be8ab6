from dataclasses import replace

import pytest

from tests import toy
from tests.pipeline.merging.cases import FIRST, THREE_LISTS, scores


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Documents 1, 2 and 3 scale to 1, 0.5 and 0 in the first list; 2 and 4 to 1 and 0 in the second.
        ("sdm", [1.5, 1.5, 0]),
        ("sdm:k=0.2", [1.2, 1.5, 0]),
    ],
)
def test_overlapping_lists(method, expected):
    other = replace(toy.results("b", [2, 4], [8, 2]), selection_score=2)
    assert scores(method, FIRST, other)[:3] == pytest.approx(expected)


def test_three_lists_of_unequal_length():
    # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
    assert scores("sdm:k=0.3", *THREE_LISTS)[1:3] == pytest.approx([2.05, 1.3 + 0.3 * 0.65])
