"""The selector `cvv`, against values computed independently."""

from statistics import pvariance

import pytest

from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import DOCUMENT_COUNT, KNOWN, SAMPLES, assert_follows_formula, df, select


def cue_validity(term, name):
    inside = df(term, name) / len(SAMPLES[name])
    outside = (df(term, "all") - df(term, name)) / (DOCUMENT_COUNT - len(SAMPLES[name]))
    return inside / (inside + outside)


def cvv(name):
    return sum(
        repeats * pvariance([cue_validity(term, other) for other in SAMPLES]) * df(term, name)
        for term, repeats in KNOWN.items()
    )


def test_scores_and_order():
    selection = assert_follows_formula("cvv", cvv, rel=1e-9)
    assert selection.chosen == 4


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("cvv", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([0.25, 0])


def test_worked_scores_of_two_collections():
    # The cue validities are 2/3 and 1/3.
    assert select_of_two("cvv").scores == pytest.approx([2 / 36, 1 / 36])
