from math import log

import numpy as np
import pytest

from pipeline.summaries.cooperation import Cooperation
from tests import toy
from tests.pipeline.merging.cooperative import DISJOINT, QUERY, cooperation, possible_scores, texts


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_the_score_range_is_that_of_each_collection_and_its_engine(model):
    shared = cooperation(DISJOINT, model)
    query = toy.ANALYZER.query(QUERY)
    assert shared.score_range("a", query) == pytest.approx(possible_scores("inquery", texts([1, 2])))
    assert shared.score_range("b", query) == pytest.approx(possible_scores(model, texts([3, 4, 5, 6])))
    assert shared.score_range("c", query) == (0, 1)


TEXTS = {"1": "cat cat dog", "2": "dog owl", "3": "cat owl owl owl"}
HELD = {"a": ["1", "2"], "b": ["3", "1"]}


def overlapping(model):
    indexes = {name: toy.index([TEXTS[id] for id in ids]) for name, ids in HELD.items()}
    ids = {name: np.array(own, object) for name, own in HELD.items()}
    return Cooperation(indexes, {"a": "inquery", "b": "dense"}, ids, model)


def likelihood(tf, length):
    return log(tf / length / 2 + 3 / 9 / 2)


def belief(tf, length):
    return 0.4 + 0.6 * tf / (tf + 0.5 + 1.5 * length / 3) * log(3.5 / 2) / log(4)


@pytest.mark.parametrize(("model", "score"), [("lm", likelihood), ("inquery", belief)])
def test_global_scores_count_a_document_in_two_collections_once(model, score):
    shared, query = overlapping(model), toy.ANALYZER.query("cat")
    assert shared.global_scores("b", ["1", "3"], query) == pytest.approx([score(2, 3), score(1, 4)])
    assert shared.global_scores("a", ["2"], query) == pytest.approx([score(0, 2)])
