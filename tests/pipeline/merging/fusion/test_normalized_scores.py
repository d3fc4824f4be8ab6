from math import sqrt

import pytest

from tests.pipeline.merging.cases import FIRST, SECOND, scores


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("minmax", [1, 0.5, 0, 1]),
        ("zscore", [sqrt(1.5), 0, -sqrt(1.5), 0]),
        ("sum", [2 / 3, 1 / 3, 0, 1]),
    ],
)
def test_disjoint_lists(method, expected):
    assert scores(method, FIRST, SECOND) == pytest.approx(expected)
