"""Zobel's four ranking functions, against their formulas in plain Python."""

from math import log, sqrt
from statistics import mean

import pytest

from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import (
    DOCUMENT_COUNT,
    DOCUMENTS,
    KNOWN,
    VOCABULARY,
    assert_follows_formula,
    ctf,
    df,
    select,
)


def inner_product(name):
    return sum(
        log(1 + repeats) * log(1 + df(term, name)) * log(1 + DOCUMENT_COUNT / df(term, "all")) ** 2
        for term, repeats in KNOWN.items()
    )


def idf(term):
    return log(1 + DOCUMENT_COUNT / df(term, "all"))


def product(name, frequency):
    return sum(log(1 + count) * idf(t) ** 2 * log(1 + frequency(t, name)) for t, count in KNOWN.items())


def cosine(name):
    return product(name, df) / sqrt(sum((idf(t) * log(1 + df(t, name))) ** 2 for t in VOCABULARY))


def skew(name):
    return sum(count * idf(t) * df(t, name) / df(t, "all") for t, count in KNOWN.items())


def highest_similarity(name):
    return product(name, ctf) / sqrt(mean(map(len, DOCUMENTS[name])))


def test_scores_and_order():
    selection = assert_follows_formula("inner-product", inner_product, rel=1e-9)
    assert selection.chosen == 4


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("inner-product", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([log(2) ** 4, 0])


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("cosine", cosine),
        ("skew", skew),
        ("highest-similarity", highest_similarity),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)


def test_worked_scores_of_two_collections():
    assert select_of_two("inner-product").scores == pytest.approx(
        [log(2) * log(7 / 3) ** 2 * log(3), log(2) * log(7 / 3) ** 2 * log(2)]
    )
