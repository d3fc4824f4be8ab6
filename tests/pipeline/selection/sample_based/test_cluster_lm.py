"""The selector `cluster-lm`, against values computed independently."""

from math import log

import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import SAMPLES, select


def test_cluster_lm_scores_a_collection_by_its_best_cluster():
    samples = {
        "mixed": ["cat dog", "oil gas gas", "cat cat dog", "oil gas", "gas oil oil oil"],
        "even": ["cat oil", "dog gas cat"],
        "empty": [],
    }
    cat, dog = 5 / 19, 3 / 19
    expected = [
        2 * log((3 / 5 + cat) / 2) + log((2 / 5 + dog) / 2),
        2 * log((2 / 5 + cat) / 2) + log((1 / 5 + dog) / 2),
        2 * log(cat / 2) + log(dog / 2),
    ]
    selection = select("cluster-lm:documents=3", "cat dog cat zebra", 1, samples, [70, 9, 0])
    assert selection.scores == pytest.approx(expected)


def test_cluster_lm_with_one_cluster_each_is_lm():
    assert select("cluster-lm:documents=7").scores == pytest.approx(list(map(uneven.likelihood, SAMPLES)))
