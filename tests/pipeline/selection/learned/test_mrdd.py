"""The selector `mrdd`, against values computed independently."""

import numpy as np
import pytest

from tests.pipeline.selection.learned.three_queries import WEIGHTS, select


def test_mrdd_averages_the_neighbours_gains():
    assert select("mrdd").scores == pytest.approx(WEIGHTS @ [[3, 1, 0], [0, 1, 0], [0, 0, 4]])
    assert select("mrdd:neighbours=1").scores == pytest.approx([2.998, 0.999 + 0.002 / 3, 0.004 / 3])


def test_without_a_similar_query_all_count_alike():
    assert select("mrdd", "zebra").scores == pytest.approx([1, 2 / 3, 4 / 3])


@pytest.mark.parametrize(("results", "depths"), [(1, [0, 1, 0]), (3, [3, 0, 0]), (5, [3, 2, 0])])
def test_mrdd_cuts_the_lists_where_they_hold_most(results, depths):
    selection = select(f"mrdd:results={results}")
    assert selection.depths.tolist() == depths
    assert sorted(selection.order[: selection.chosen]) == np.flatnonzero(depths).tolist()


@pytest.mark.parametrize(
    ("method", "k", "total"), [("mrdd", 1, 10), ("mrdd", 3, 15), ("mrdd:results=99", 2, 20)]
)
def test_the_number_of_results(method, k, total):
    assert select(method, k=k).depths.sum() == total
