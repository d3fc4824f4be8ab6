"""The selector `query-log`, against values computed independently."""

import numpy as np
import pytest

from tests.pipeline.selection.learned.three_queries import select


def test_query_log():
    shares = np.array([[3 / 4, 0, 1 / 4], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]])
    words = np.array([2, 3, 1]) @ shares
    cat = 0.5 * (shares[0] + 2 * shares[1]) / words + 0.5 * 3 / 6
    dog = 0.5 * shares[0] / words + 0.5 * 1 / 6
    prior = (shares.sum(axis=0) + 1) / 6
    assert np.exp(select("query-log", "cat dog dog zebra").scores) == pytest.approx(prior * cat * dog**2)
