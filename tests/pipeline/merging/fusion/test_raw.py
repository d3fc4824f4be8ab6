import pytest

from tests.pipeline.merging.cases import FIRST, SECOND, scores


def test_disjoint_lists():
    assert scores("raw", FIRST, SECOND) == pytest.approx([9, 5, 1, 7])
