from dataclasses import replace

import pytest

from tests import toy
from tests.pipeline.merging.cases import FIRST, THREE_LISTS, scores


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Documents 1, 2 and 3 scale to 1, 0.5 and 0 in the first list; 2 and 4 to 1 and 0 in the second.
        ("combsum", [1, 1.5, 0]),
        ("combsum:norm=none", [9, 13, 1]),
        ("combsum:weighted=true", [3, 3.5, 0]),
        ("combmnz", [1, 3, 0]),
        ("combanz", [1, 0.75, 0]),
        ("combmax", [1, 1, 0]),
        ("combmin", [1, 0.5, 0]),
    ],
)
def test_overlapping_lists(method, expected):
    other = replace(toy.results("b", [2, 4], [8, 2]), selection_score=2)
    assert scores(method, FIRST, other)[:3] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
        ("combmnz", [2.05 * 3, 1.3 * 2]),
        ("combanz:weighted=true", [4.9 / 3, 2.15 / 2]),
        ("combmax:weighted=true", [4, 2]),
        ("combmin:weighted=true", [0.4, 0.15]),
        ("combsum:norm=sum", [0.8 / 2.1 + 0.25 / 1.25 + 1, 0.3 / 2.1 + 1 / 1.25]),
    ],
)
def test_three_lists_of_unequal_length(method, expected):
    assert scores(method, *THREE_LISTS)[1:3] == pytest.approx(expected)
