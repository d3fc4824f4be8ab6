"""The selector `bgloss`, against values computed independently."""

from math import prod

import pytest

from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import KNOWN, SAMPLES, SIZES, assert_follows_formula, df, select


def bgloss(name):
    return SIZES[name] * prod(df(term, name) / len(SAMPLES[name]) for term in KNOWN)


def test_scores_and_order():
    selection = assert_follows_formula("bgloss", bgloss, rel=1e-9)
    assert selection.chosen == 4


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("bgloss", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([7, 0])


def test_worked_scores_of_two_collections():
    assert select_of_two("bgloss").scores == pytest.approx([10, 50])
