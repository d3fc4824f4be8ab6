"""The selector `csams`, against values computed independently."""

from statistics import mean

import pytest

from tests.pipeline.selection.uneven import (
    KNOWN,
    QUERY_WEIGHTS,
    assert_follows_formula,
    document_weights,
)


def csams(name, others=False):
    def best_for(term):
        rest = sum(QUERY_WEIGHTS[t] * mean(document_weights(t, name)) for t in KNOWN if t != term)
        return QUERY_WEIGHTS[term] * max(document_weights(term, name)) + others * rest

    return max(map(best_for, KNOWN))


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("csams", csams),
        ("csams:others=true", lambda name: csams(name, others=True)),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)
