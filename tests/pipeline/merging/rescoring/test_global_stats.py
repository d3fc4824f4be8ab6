import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import by_hand
from tests.pipeline.merging.cases import FIRST, SECOND, scores
from tests.pipeline.merging.cooperative import DISJOINT, OVERLAPPING, QUERY, TEXTS, cooperative_request, texts


def test_disjoint_lists():
    assert scores("global-stats", FIRST, SECOND) == pytest.approx([0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize("collections", [DISJOINT, OVERLAPPING])
@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_global_stats_scores_as_one_index_of_the_distinct_documents(collections, model):
    made = cooperative_request(
        collections, model, toy.results("b", [5, 3, 4], [9, 4, 1]), toy.results("a", [2, 1], [3, 2])
    )
    expected = [getattr(by_hand, model)(QUERY, TEXTS[key], texts(TEXTS)) for key in (5, 3, 4, 2, 1)]
    assert np.concatenate(MERGERS.parse("global-stats").score(made)) == pytest.approx(expected)
