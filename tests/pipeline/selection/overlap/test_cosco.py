"""The selector `cosco`, against values computed independently."""

import pytest

from tests.pipeline.selection.learned.three_queries import WEIGHTS, select


def test_cosco_passes_over_a_collection_that_repeats_another():
    selection = select("cosco")
    first, second, third = WEIGHTS
    assert selection.order.tolist() == [0, 2, 1]
    assert selection.scores == pytest.approx([3 * first, second + third, first + 2 * second + third])
    assert 2 * first + second > first + 2 * second  # By coverage alone, b would be second.
