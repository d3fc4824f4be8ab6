"""The selector `lm`, against values computed independently."""

from math import log, prod

import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import (
    KNOWN,
    assert_follows_formula,
    ctf,
    length,
    select,
    size_share,
)


def lm(name):
    mixed = {t: 0.8 * ctf(t, name) / length(name) + 0.2 * ctf(t, "all") / length("all") for t in KNOWN}
    return log(size_share(name) ** 0.5 * prod(mixed[t] ** count for t, count in KNOWN.items()))


def test_scores_and_order():
    selection = assert_follows_formula("lm", uneven.likelihood, rel=1e-9)
    assert selection.chosen == 4


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("lm", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([0, log(0.5)])


def test_scores_with_each_setting():
    assert_follows_formula("lm:own_share=0.8,prior=0.5", lm, rel=1e-7)


def test_worked_scores_of_two_collections():
    assert select_of_two("lm").scores == pytest.approx([log(0.5 * 3 / 4 + 0.25), log(0.5 / 4 + 0.25)])
