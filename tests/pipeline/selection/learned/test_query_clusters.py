"""The selector `query-clusters`, against values computed independently."""

import numpy as np
import pytest

from tests.pipeline.selection.learned.three_queries import select


def test_query_clusters_join_the_queries_that_share_a_result():
    selection = select("query-clusters:size=2,results=5", "fish")
    cluster = np.array([1.5, 1, 0])
    assert selection.scores == pytest.approx(0.999 * cluster + 0.001 * (cluster + [0, 0, 4]) / 2)
    assert selection.depths.tolist() == [3, 2, 0]
    assert select("query-clusters:size=2", "bird").order[0] == 2
