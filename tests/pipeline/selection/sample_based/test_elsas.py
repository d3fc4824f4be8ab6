"""The selector `elsas`, against values computed independently."""

from math import exp, log
from statistics import mean

import numpy as np
import pytest

from tests.pipeline.selection.uneven import (
    DOCUMENTS,
    assert_follows_formula,
    ctf,
    document_likelihood,
    length,
    select,
    size_share,
)


def elsas(name, prior=1):
    return log(size_share(name) ** prior * mean(map(document_likelihood, DOCUMENTS[name])))


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("elsas", elsas),
        ("elsas:prior=0.3", lambda name: elsas(name, 0.3)),
    ],
)
def test_scores_with_each_setting(method, formula):
    assert_follows_formula(method, formula, rel=1e-7)


def test_elsas_does_not_underflow():
    scores = select("elsas:prior=0", "cat " * 3000).scores
    assert scores[0] == pytest.approx(3000 * log(0.5 + 0.5 * ctf("cat", "all") / length("all")) - log(7))
    assert exp(scores[1]) == 0 and scores[1] > scores[2] > scores[3] > -np.inf
