import numpy as np
import pytest
from scipy.optimize import lsq_linear

from tests.pipeline.merging.judged import QUERIES, UNEVEN, example, fused, training


def test_linear_weights_are_those_of_least_squares():
    def scaled(hits, key):
        return (hits[key] - min(hits.values())) / np.ptp(list(hits.values())) if key in hits else 0

    rows, targets = [], []
    for grades, answers in QUERIES:
        for key in set().union(*answers.values()):
            rows.append([1, *(scaled(hits, key) for hits in answers.values())])
            targets.append(max(grades[key], 0))
    _, a, b, c = lsq_linear(rows, targets, ([-np.inf, 0, 0, 0], np.inf)).x
    scores = fused("linear", UNEVEN, a={1: 9, 2: 3, 3: 1}, b={2: 5, 4: 4, 1: 0}, c={5: 2})
    assert scores == pytest.approx({1: a, 2: a / 4 + b, 3: 0, 4: 0.8 * b, 5: c}, abs=1e-6)


def test_linear_shares_a_weight_between_equal_sources_and_gives_a_misleading_one_none():
    good = {1: 1, 2: 0.5, 3: 0}
    taught = training(example({1: 2, 2: 1}, a=good, b=good, c={3: 1, 1: 0}))
    scores = fused("linear", taught, a={1: 1}, b={2: 1}, c={3: 1})
    assert scores == pytest.approx({1: 1, 2: 1, 3: 0}, abs=1e-4)
