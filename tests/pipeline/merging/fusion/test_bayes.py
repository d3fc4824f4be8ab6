from dataclasses import replace
from math import log

import pytest

from tests import toy
from tests.pipeline.merging.cases import FIRST, THREE_LISTS, scores


def odds(p):
    return log(p / (1 - p))


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Documents 1, 2 and 3 scale to 1, 0.5 and 0 in the first list; 2 and 4 to 1 and 0 in the second.
        ("bayes", [0, odds(0.25), 3.5 * odds(0.0005)]),
        ("bayes:ranks=true", [0, odds(1 / 3), 3.5 * odds(1 / 6)]),
        ("bayes:weighted=true", [0, odds(0.25) + log(2 / 3), 3.5 * odds(0.0005)]),
    ],
)
def test_overlapping_lists(method, expected):
    other = replace(toy.results("b", [2, 4], [8, 2]), selection_score=2)
    assert scores(method, FIRST, other)[:3] == pytest.approx(expected)


def log_odds_of_half(score):
    return log(score / (2 - score))


@pytest.mark.parametrize(
    ("method", "expected"),
    [  # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
        ("bayes", [log_odds_of_half(0.8) + log_odds_of_half(0.25), log_odds_of_half(0.3) * 2.25]),
        ("bayes:ranks=true", [2 * log_odds_of_half(0.75), log_odds_of_half(0.5) * 2.25]),
        (
            "bayes:weighted=true",
            [
                log_odds_of_half(0.8) + log_odds_of_half(0.25) - log(16),
                (log_odds_of_half(0.3) - log(16)) * 2.25,
            ],
        ),
    ],
)
def test_three_lists_of_unequal_length(method, expected):
    assert scores(method, *THREE_LISTS)[1:3] == pytest.approx(expected)
