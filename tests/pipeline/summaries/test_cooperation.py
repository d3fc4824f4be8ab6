import pytest

from tests import toy
from tests.pipeline.merging.cooperative import DISJOINT, QUERY, cooperation, possible_scores, texts


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_the_score_range_is_that_of_each_collection_and_its_engine(model):
    shared = cooperation(DISJOINT, model)
    query = toy.ANALYZER.query(QUERY)
    assert shared.score_range("a", query) == pytest.approx(possible_scores("inquery", texts([1, 2])))
    assert shared.score_range("b", query) == pytest.approx(possible_scores(model, texts([3, 4, 5, 6])))
    assert shared.score_range("c", query) == (0, 1)
