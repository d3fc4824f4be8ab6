from dataclasses import replace
from math import log

import numpy as np
import pytest

from pipeline.merging.adaptive.model import DEVIATION_NAMES, FEATURE_NAMES, covariance, evidence, posterior
from pipeline.merging.base import MergeRequest
from tests import toy
from tests.pipeline.merging.adaptive.features import LISTS, SCALE, feature_table
from tests.pipeline.merging.uneven import request, results

CAT = toy.ANALYZER.query("cat")


def test_conditioning():
    mean, deviation = posterior(np.array([1.0, 2]), np.array([[4.0, 2], [2, 3]]), np.array([3, np.nan]))
    assert mean == pytest.approx([3, 2 + 2 / 4 * (3 - 1)])
    assert deviation == pytest.approx([0, (3 - 2 * 2 / 4) ** 0.5])


def uneven_evidence():
    with_text = replace(toy.results("a", [1, 2, 3], [9, 8, 5]), texts=["", "x" * 30, "x" * 200])
    lists = [with_text, toy.results("b", [4], [1])]
    return evidence(MergeRequest(CAT, lists, toy.small()), 10)


def test_each_feature_is_in_the_column_of_its_name():
    column = dict(zip(FEATURE_NAMES, uneven_evidence().features.T, strict=True))
    assert column["constant_with_text"] == pytest.approx([0, 0.2, 1, 0])
    assert column["log_rank_without_text"] == pytest.approx([0, 0.8 * log(2), 0, 0])
    assert column["surprise_with_text"] == pytest.approx([0, 0.2 * (3 / 4 - log(3 / 2) / log(3)), 0, 0])
    assert column["thinness_without_text"] == pytest.approx([log(5), 0.8 * log(5), 0, log(50)])


def test_covariance():
    named = {
        "shared_level": 2,
        "shared_slope": 3,
        "list_level": 5,
        "list_slope": 7,
        "list_curve": 11,
        "list_surprise": 13,
        "noise": 17,
        "text_score": 19,
        "left_by_full_snippet": 0.5,
    }
    known = replace(
        uneven_evidence(), surprises=np.array([0.1, 0, 0.3, 0]), text_scores=np.array([0.2, 0, 0.4, 0])
    )
    prior = covariance(known, np.array([named[name] for name in DEVIATION_NAMES]))
    first, third = -1.5, log(3) - 1.5
    assert prior[0, 3] == pytest.approx(4 + 9 * first**2)
    assert prior[3, 3] == pytest.approx(4 + 25 + (9 + 49) * first**2 + 121 + 289)
    in_one_list = 4 + 25 + (9 + 49) * first * third + 121 / 3 + 169 * 0.1 * 0.3
    assert prior[0, 2] == pytest.approx(0.5 * in_one_list + 361 * 0.2 * 0.4)


@pytest.mark.parametrize("depth", [2, 5, 100])
def test_features(depth):
    lists = [*LISTS, replace(results("b", [130, 131, 132]), texts=["owl cat hen", "dog cow " * 30, "cat"])]
    known = evidence(request(*lists), depth)
    assert known.scale == pytest.approx(SCALE)
    assert known.features == pytest.approx(feature_table(lists, depth), abs=1e-12)


def test_a_query_that_matches_no_sample_has_the_smallest_scale():
    assert evidence(request(*LISTS, query="zebra"), 5).scale == 0.02
