import pytest

from tests import toy
from tests.pipeline.merging.cases import FIRST, SECOND, scores


def test_regression_maps_a_list_through_shared_documents():
    first = toy.results("a", [1, 2, 3, 4, 5], [8, 4, 3, 2, 0])
    second = toy.results("b", [6, 2, 3, 4], [50, 30, 20, 10])  # The first list's score is 1 + s / 10.
    assert scores("combmax:norm=regression", first, second)[5:] == pytest.approx([6 / 8, 4 / 8, 3 / 8, 2 / 8])
    assert scores("combmax:norm=regression", FIRST, SECOND) == pytest.approx(scores("combmax", FIRST, SECOND))


def test_regression_cuts_off_at_zero_and_ignores_a_falling_line():
    first = toy.results("a", [1, 2, 3], [10, 5, 0])
    rising = toy.results("b", [1, 2, 3, 4], [9, 8, 7, 1])
    falling = toy.results("b", [3, 2, 1, 4], [9, 8, 7, 1])
    assert scores("combsum:norm=regression", first, rising)[3:] == pytest.approx([2, 1, 0, 0])
    assert scores("combsum:norm=regression", first, falling) == pytest.approx(
        scores("combsum", first, falling)
    )
