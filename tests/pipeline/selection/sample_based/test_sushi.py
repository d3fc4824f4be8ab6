"""The selector `sushi`, against values computed independently."""

from math import exp, log
from statistics import linear_regression

import numpy as np
import pytest

from pipeline.selection.sample_based.sushi import _fitted
from tests import toy
from tests.pipeline.selection.two_collections import ONCE, TWICE, select_of_two
from tests.pipeline.selection.uneven import (
    HITS,
    by_collection,
    select,
)


def best_curve(ranks, scores):
    linear = linear_regression(ranks, scores)
    logarithmic = linear_regression([log(rank) for rank in ranks], scores)
    exponential = linear_regression(ranks, [log(score) for score in scores])
    curves = [
        lambda rank: linear.intercept + linear.slope * rank,
        lambda rank: logarithmic.intercept + logarithmic.slope * log(rank),
        lambda rank: exp(exponential.intercept + exponential.slope * rank),
    ]
    return min(curves, key=lambda f: sum((f(r) - s) ** 2 for r, s in zip(ranks, scores, strict=True)))


@pytest.mark.parametrize("top", [1, 4, 10, 25])
def test_sushi(top):
    # Only a has five hits, so only its scores are fitted. Each of its documents stands for 3.
    own = [score for score, name in HITS if name == "a"]
    curve = best_curve([1.5, 4.5, 7.5, 10.5, 13.5, 16.5], own)
    pooled = [(max(curve(rank), 0), "a") for rank in range(1, top + 1)] + [
        hit for hit in HITS if hit[1] != "a"
    ]
    expected = by_collection(sorted(pooled, reverse=True)[:top])
    selection = select(f"sushi:top={top}", k=5)
    assert selection.scores == pytest.approx(expected)
    assert selection.chosen == np.count_nonzero(expected) < 5


@pytest.mark.parametrize("curve", [lambda r: 9 - r / 10, lambda r: 9 - np.log(r), lambda r: 9 * 0.9**r])
def test_sushi_recovers_each_kind_of_curve(curve):
    ranks, wanted = np.array([5.0, 15, 25, 35, 45]), np.array([1.0, 2, 10])
    assert _fitted(ranks, curve(ranks), wanted) == pytest.approx(curve(wanted))


def test_sushi_interpolates_five_equal_hits_and_leaves_out_the_rest():
    summary = toy.summary({"a": ["cat dog"] * 5, "b": ["fish bird"]}, [50, 10])
    assert select_of_two("sushi", summary=summary).scores == pytest.approx(
        [10 * 0.2 * log(6.5 / 5) / log(7), 0]
    )


def test_worked_scores_of_two_collections():
    assert select_of_two("sushi:top=2").scores == pytest.approx([TWICE + ONCE, 0])
