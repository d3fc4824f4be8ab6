"""The selector `cori`, against values computed independently."""

from math import log

import pytest

from pipeline.selection.lexicon.cori import normalized_beliefs
from tests.pipeline.selection import uneven
from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import KNOWN, SAMPLES, assert_follows_formula, select

IDF = log(2.5 / 2) / log(3)


def test_scores_and_order():
    selection = assert_follows_formula("cori", uneven.cori, rel=1e-9)
    assert selection.chosen == 4


def test_beliefs_are_normalised_between_no_match_and_a_saturated_one():
    highest = 0.4 + 0.6 * sum(repeats * uneven.cori_idf(term) for term, repeats in KNOWN.items()) / 5
    request = uneven.request()
    expected = [(uneven.cori(name) - 0.4) / (highest - 0.4) for name in SAMPLES]
    assert normalized_beliefs(request.query, request.summary.lexicon) == pytest.approx(expected)


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("cori", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([0.4 + 0.6 * log(2.5) / log(3) / (1 + 50 + 300), 0.4])


def test_worked_scores_of_two_collections():
    assert select_of_two("cori").scores == pytest.approx([0.4 + 0.6 * IDF * 2 / 202, 0.4 + 0.6 * IDF / 201])
