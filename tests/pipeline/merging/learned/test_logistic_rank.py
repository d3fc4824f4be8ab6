from math import exp, log

import pytest
from scipy.optimize import minimize

from tests.pipeline.merging.judged import QUERIES, UNEVEN, example, fused, ranked, training


def test_logistic_rank_is_the_curve_of_most_likelihood():
    def chance(curve, rank):
        return 1 / (1 + exp(-curve[0] - curve[1] * log(rank)))

    def best_curve(name):
        seen = [(rank, grades[key] > 0) for grades, own in QUERIES for rank, key in enumerate(own[name], 1)]

        def surprise(curve):
            return -sum(log(chance(curve, rank) if hit else 1 - chance(curve, rank)) for rank, hit in seen)

        return minimize(surprise, [0, 0], method="Nelder-Mead").x

    a, b = best_curve("a"), best_curve("b")
    scores = fused("logistic-rank", UNEVEN, a=ranked(*range(1, 61)), b=ranked(0, 3))
    expected = {0: chance(b, 1), 1: chance(a, 1), 3: chance(a, 3) + chance(b, 2), 60: chance(a, 60)}
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_logistic_rank_turns_no_list_over():
    scores = fused("logistic-rank", training(example({4: 1}, a=ranked(1, 2, 3, 4))), a=ranked(7, 8, 9))
    assert list(scores) == [7, 8, 9]
    assert list(scores.values()) == pytest.approx([0.25] * 3, abs=0.005)
