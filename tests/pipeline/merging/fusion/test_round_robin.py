import pytest

from tests.pipeline.merging.cases import FIRST, SECOND, scores


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("round-robin", [1, 1 / 2, 1 / 3, 1]),
        ("weighted-round-robin", [3, 3 / 2, 1, 2]),
    ],
)
def test_disjoint_lists(method, expected):
    assert scores(method, FIRST, SECOND) == pytest.approx(expected)
