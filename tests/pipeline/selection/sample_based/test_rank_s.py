"""The selector `rank-s`, against values computed independently."""

from statistics import mean

import pytest

from tests.pipeline.selection.two_collections import ONCE, TWICE, select_of_two
from tests.pipeline.selection.uneven import (
    RANKED,
    by_collection,
    select,
)


def test_rank_s_asks_only_those_that_reach_the_threshold():
    votes = by_collection([(score / 2**rank, name) for rank, score, name in RANKED])
    assert select("rank-s:base=2").scores == pytest.approx(votes)
    threshold = mean(sorted(votes)[-3:-1])
    selection = select(f"rank-s:base=2,threshold={threshold}")
    assert selection.scores == pytest.approx([vote * (vote > threshold) for vote in votes])
    assert selection.chosen == 2


def test_worked_scores_of_two_collections():
    assert select_of_two("rank-s").scores == pytest.approx([TWICE / 50 + ONCE / 50**2, ONCE / 50**3])
