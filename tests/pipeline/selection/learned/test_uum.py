"""The selectors `uum-recall` and `uum-precision`, against values computed independently."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from pipeline.selection.base import SELECTORS
from pipeline.selection.learned.uum import fit_relevance, interpolated
from tests.pipeline.selection import uneven
from tests.pipeline.selection.learned.relevance_reference import HITS, REQUEST, expected, probability, select
from tests.pipeline.selection.toy_training import training
from tests.pipeline.selection.uneven import SAMPLES, SIZES


def test_interpolation():
    ranks = np.array([1.0, 5, 10, 15, 20, 25, 90])
    assert interpolated(np.array([0.9, 0.4]), 10, ranks) == pytest.approx([1.1, 0.9, 0.65, 0.4, 0.2, 0, 0])


def test_the_map_to_relevance_is_fitted_on_sampled_results():
    best_rows, _ = REQUEST.summary.csi.ranking(REQUEST.query, 3)
    given = training(REQUEST.summary, [uneven.TEXT], relevant=lambda row: 2 * (row in best_rows))
    intercept, slope = fit_relevance(given)
    points = [(0, 0), (1, 1)] + [(score, rank < 3) for rank, (score, _) in enumerate(HITS)]
    pull = sum(score * (label - 1 / (1 + exp(-intercept - slope * score))) for score, label in points)
    assert pull == pytest.approx(0.1 * slope, abs=1e-5)


def test_judgments_that_favour_low_scores_give_no_falling_map():
    best_rows, _ = REQUEST.summary.csi.ranking(REQUEST.query, 6)
    given = training(REQUEST.summary, [uneven.TEXT], relevant=lambda row: row not in best_rows)
    assert fit_relevance(given)[1] > 0


def test_uum_for_recall_sums_whole_collections():
    assert select("uum-recall").scores == pytest.approx([expected(name, SIZES[name]) for name in SAMPLES])


def test_a_large_collection_is_summed_in_steps():
    request = uneven.request("cat", 1, {"a": ["cat"]}, [1e9], model="inquery")
    scores = SELECTORS.parse("uum-recall").score(replace(request, model={"relevance": np.array([-3.0, 4.0])}))
    # The score falls from 1.5 to 0.5 over the collection, so the logit falls from 3 to −1.
    assert scores == pytest.approx([1e9 * np.log((1 + exp(3)) / (1 + exp(-1))) / 4], rel=1e-3)


def test_uum_for_precision_sums_the_top_and_takes_the_likeliest_results():
    selection = select("uum-precision:top=3,results=12")
    tops = {name: expected(name, 3) for name in SAMPLES}
    assert selection.scores == pytest.approx(list(tops.values()))
    asked = sorted(tops, key=tops.get)[-2:]
    likeliest = sorted((probability(name, rank), name) for name in asked for rank in range(1, 11))[-12:]
    assert selection.depths.tolist() == uneven.by_collection([(1, name) for _, name in likeliest])
