"""The selector `gavg`, against values computed independently."""

from math import log
from statistics import geometric_mean

import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import (
    DOCUMENTS,
    KNOWN,
    SAMPLES,
    assert_follows_formula,
    document_likelihood,
    select,
)


def gavg(name, top, score=lambda words: uneven.belief(words) - 0.4):
    def matches(own):
        return sorted((score(words) for words in DOCUMENTS[own] if KNOWN.keys() & words), reverse=True)

    return geometric_mean((matches(name) + [matches("all")[-1]] * top)[:top])


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("gavg", lambda name: gavg(name, 5)),
        ("gavg:top=2", lambda name: gavg(name, 2)),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)


def test_gavg_averages_log_likelihoods():
    expected = [log(gavg(name, 2, document_likelihood)) for name in SAMPLES]
    assert select("gavg:top=2", model="lm").scores == pytest.approx(expected)
