"""The adaptive merger with more than ten lists."""

from dataclasses import replace
from math import log

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.learning.weights import read_weights
from pipeline.merging.adaptive.many_lists import REFITTED_NAMES, ManyListsModel, leads_over_peers
from pipeline.merging.adaptive.merger import Adaptive
from pipeline.merging.adaptive.model import (
    FEATURE_NAMES,
    MEAN_WEIGHTS,
    WEIGHTS_FILE,
    covariance,
    evidence,
    posterior,
)
from pipeline.merging.base import MergeRequest
from pipeline.merging.costs import merge_with_cost
from tests import toy
from tests.pipeline.merging.uneven import request, results, scores

GOOD_LIST = 61


def test_a_lead_is_measured_by_the_spread_of_lists_that_end_at_a_like_score():
    lists = [
        results("a", [100, 101, 102], [9, 3, 2]),
        results("a", [103, 104], [4, 3]),
        results("b", [105, 106, 107, 108], [-40, -45, -50, -90]),
        replace(results("b", [109, 110, 111], [3, 2.5, 2]), has_scores=False),
        results("c", [112], [2.5]),
    ]
    # The first two are peers, with spreads of 7 and 1. The others stand alone; the last two go by rank.
    heights = [7 / 4, 1 / 4, 0, 1 / 4, 0, 1, 1 / 2, 0, 1, 1 - log(2) / log(3), 0, 1]
    assert leads_over_peers(lists, 3) == pytest.approx(np.log1p(heights))


@pytest.mark.parametrize("seen_rows", [[], [0, 2, 3, 9, 12], list(range(13))])
def test_solving_list_by_list_equals_conditioning_on_the_whole_covariance(seen_rows):
    lists = [
        results("b", range(100, 107)),
        results("a", [110]),
        replace(results("b", [130, 131, 132]), texts=["owl cat hen", "dog cow " * 30, "cat"]),
        replace(results("c", [120, 121]), has_scores=False),
    ]
    known = evidence(request(*lists), 10)
    leads = np.linspace(1.3, 0, 13) ** 2
    seen = np.full(13, np.nan)
    seen[seen_rows] = np.cos(seen_rows)

    weights = dict(zip(FEATURE_NAMES, MEAN_WEIGHTS, strict=True))
    weights |= zip(REFITTED_NAMES, read_weights(WEIGHTS_FILE, "many_lists", REFITTED_NAMES), strict=True)
    columns = dict(zip(FEATURE_NAMES, known.features.T, strict=True))
    lead = columns["lead_without_text"] = leads * (1 - known.text_shares)
    mean = sum(weights[name] * column for name, column in columns.items())
    expected = posterior(mean, covariance(known) + 0.2**2 * np.outer(lead, lead), seen)
    assert np.array(ManyListsModel(known, leads).posterior(seen)) == pytest.approx(
        np.array(expected), abs=1e-6
    )


def hundred_lists(has_scores):
    """Every sample is alike. One list is good all through, and its ninth result is the best of all."""
    names = [f"c{number}" for number in range(100)]
    summary = toy.summary({name: ["cat hen cow hen", "dog cow", "hen cow"] for name in names}, [30] * 100)
    texts = dict.fromkeys(range(1000), "cat" + " hen" * 30)
    texts |= {GOOD_LIST * 10 + position: "cat dog hen" for position in range(10)}
    texts[GOOD_LIST * 10 + 8] = "cat dog cat dog"
    lists = []
    for number, name in enumerate(names):
        spread = 4 if number == GOOD_LIST else 1
        own = toy.results(name, range(number * 10, number * 10 + 10), 2 + spread * np.linspace(1, 0, 10))
        lists.append(replace(own, has_scores=has_scores))

    def fetch(pairs, max_bytes):
        return [Document(id, texts[int(id)]) for _, id in pairs]

    return MergeRequest(toy.ANALYZER.query("cat dog"), lists, summary, fetch)


@pytest.mark.parametrize(("has_scores", "budget"), [(True, 50), (False, 160)])
def test_a_document_deep_in_one_good_list_of_a_hundred_reaches_the_top(has_scores, budget):
    """Without scores nothing marks the list out, so the budget must reach its first result."""
    merged, cost = merge_with_cost(Adaptive(downloads=budget), hundred_lists(has_scores), 10)
    assert merged.lists.tolist() == [GOOD_LIST] * 10
    assert merged.positions[0] == 8
    assert cost.downloads <= budget
    assert cost.rounds <= 4


@pytest.mark.parametrize(("count", "depth"), [(11, 30), (50, 20), (101, 10)])
def test_results_too_deep_to_model_follow_their_own_list(count, depth):
    lists = [results("b", range(100, 102 + depth))] + [results("c", [500 + n]) for n in range(count - 1)]
    first, *_ = scores("adaptive:downloads=0", *lists)
    drops = 0.1 * np.log([(depth + 1) / depth, (depth + 2) / depth])
    assert first[depth:] == pytest.approx(first[:depth].min() - drops)
