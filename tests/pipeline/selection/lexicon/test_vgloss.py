"""The selector `vgloss`, against values computed independently."""

from math import log, sqrt

import pytest

from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import (
    DOCUMENT_COUNT,
    DOCUMENTS,
    KNOWN,
    QUERY_WEIGHTS,
    SAMPLES,
    SCALE,
    assert_follows_formula,
    df,
    document_weights,
    select,
)


def vgloss(name):
    total = 0
    for words in DOCUMENTS[name]:
        weights = {word: 1 + log(words.count(word)) for word in words}
        norm = sqrt(sum(weight**2 for weight in weights.values()))
        for term, repeats in KNOWN.items():
            total += (1 + log(repeats)) * log(DOCUMENT_COUNT / df(term, "all")) * weights.get(term, 0) / norm
    return total * SCALE[name]


def vgloss_above(name, threshold, together):
    """Builds the documents that the scenario imagines."""
    held = [t for t in KNOWN if df(t, name)]
    if together:
        imagined = [[t for t in held if number < df(t, name)] for number in range(len(SAMPLES[name]))]
    else:
        imagined = [[t] for t in held for _ in range(df(t, name))]
    norm = sqrt(sum(w**2 for w in QUERY_WEIGHTS.values()))
    sums = [
        sum(QUERY_WEIGHTS[t] * sum(document_weights(t, name)) / df(t, name) for t in terms)
        for terms in imagined
    ]
    return SCALE[name] * sum(total for total in sums if total / norm > threshold)


def test_scores_and_order():
    selection = assert_follows_formula("vgloss", vgloss, rel=1e-9)
    assert selection.chosen == 4


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("vgloss", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([0, 0])


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("vgloss:threshold=0.45", lambda name: vgloss_above(name, 0.45, together=True)),
        ("vgloss:threshold=0.3,terms=apart", lambda name: vgloss_above(name, 0.3, together=False)),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)


@pytest.mark.parametrize("terms", ["together", "apart"])
def test_a_vanishing_threshold_is_no_threshold(terms):
    assert select(f"vgloss:threshold=1e-9,terms={terms}").scores == pytest.approx(select("vgloss").scores)


def test_collections_below_the_threshold_go_by_lm():
    assert select("vgloss:threshold=0.99").order.tolist() == select("lm").order.tolist() != [0, 1, 2, 3, 4]


def test_worked_scores_of_two_collections():
    assert select_of_two("vgloss").scores == pytest.approx(
        [log(4 / 3) * (1 + sqrt(0.5)) * 5, log(4 / 3) * sqrt(0.5) * 50]
    )
