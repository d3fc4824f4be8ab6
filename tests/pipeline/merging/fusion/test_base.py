"""Voting and list weights."""

from dataclasses import replace
from math import log

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from pipeline.selection.baselines import All
from pipeline.selection.lexicon.cori import Cori
from tests import toy
from tests.pipeline.merging.cases import FIRST, SECOND, request, scores


def test_a_list_votes_once_for_a_document():
    assert scores("combmnz", toy.results("a", [1, 1, 2], [9, 5, 1])) == pytest.approx([1, 1, 0])


def test_negative_selection_scores_are_logarithms():
    lists = replace(FIRST, selection_score=log(0.1)), replace(SECOND, selection_score=log(0.4))
    assert scores("weighted-round-robin", *lists) == pytest.approx([1 / 4, 1 / 8, 1 / 12, 1])


@pytest.mark.parametrize(
    ("method", "floor", "selection_scores", "expected"),
    [
        ("weighted-round-robin", 0.4, [0.46, 0.41], [0.06, 0.03, 0.02, 0.01]),
        ("weighted-round-robin", 0, [0.46, 0.41], [0.46, 0.23, 0.46 / 3, 0.41]),
        ("weighted-round-robin", 0.4, [0.46, 0], [0.06, 0.03, 0.02, 0]),
        ("weighted-round-robin", 0.4, [0.4, 0.4], [1, 1 / 2, 1 / 3, 1]),
        ("weighted-round-robin", -5, [-2, -4], [3, 3 / 2, 1, 1]),
        ("weighted-round-robin", 0, [0, 3], [0, 0, 0, 3]),
        ("weighted-round-robin", 0, [7, np.inf], [0, 0, 0, 1]),
        ("weighted-round-robin", 0, [-0.5, 2], [np.exp(-2.5) / rank for rank in (1, 2, 3)] + [1]),
        ("combsum:weighted=true", 0.4, [0.46, 0.41], [0.06, 0.015, 0, 0.01]),
    ],
)
def test_weights(method, floor, selection_scores, expected):
    first = replace(toy.results("a", [1, 2, 3], [9, 3, 1]), selection_score=selection_scores[0])
    second = replace(toy.results("b", [4], [7]), selection_score=selection_scores[1])
    made = replace(request(first, second), selection_floor=floor)
    assert np.concatenate(MERGERS.parse(method).score(made)) == pytest.approx(expected)


def test_a_floor_is_inherited_only_with_the_scores():
    class Other(Cori):
        def score(self, request):
            return super().score(request) / 10

    assert All.score_floor == 0.4
    assert Other.score_floor == 0
