"""The selector `past-queries`, against values computed independently."""

import numpy as np
import pytest

from tests import toy
from tests.pipeline.selection.learned.three_queries import select


def test_past_queries_are_similar_by_their_rankings():
    # "cat dog" ranks a0, b0; "cat cat fish" ranks a0, c0.
    summary = toy.summary({"a": ["cat cat dog"], "b": ["dog"], "c": ["fish", "bird"]}, [5, 9, 30])
    first = 1
    second = 1 / (1 + 1 / 4)
    weights = 0.999 * np.array([first, second, 0]) / (first + second) + 0.001 / 3
    shares = [[2 / 3, 0, 1 / 3], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]]
    assert select("past-queries:top=3", "cat dog", summary=summary).scores == pytest.approx(weights @ shares)
