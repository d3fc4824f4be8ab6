"""Ordering scores, including ties."""

import numpy as np
import pytest

from pipeline.core.arrays import falling_order, top


@pytest.mark.parametrize(
    ("size", "k"), [(50, 7), (512, 512), (513, 513), (900, 10), (900, 800), (3000, 1000)]
)
def test_top_keeps_equal_scores_in_order(size, k):
    scores = np.random.default_rng(size).integers(-20, 20, size) / 3
    assert top(scores, k).tolist() == sorted(range(size), key=lambda at: -scores[at])[:k]


def test_top_puts_nan_last_and_in_order():
    scores = np.where(np.arange(600) % 3, np.nan, np.arange(600) % 7)
    assert top(scores, 600).tolist() == np.argsort(-scores, kind="stable").tolist()


def test_equal_scores_go_by_turn_and_then_by_position():
    scores = np.array([0.0, 2.5, -0.0, 2.5, np.nextafter(2.5, 3), 2.5])
    assert falling_order(scores, np.array([4, 1, 3, 0, 9, 1])).tolist() == [4, 3, 1, 5, 2, 0]
