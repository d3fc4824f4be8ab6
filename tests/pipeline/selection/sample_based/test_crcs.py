"""The selectors `crcs-lin` and `crcs-exp`, against values computed independently."""

from math import exp

import pytest

from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import (
    RANKED,
    SCALE,
    by_collection,
    select,
)


@pytest.mark.parametrize(
    ("method", "impact"),
    [
        ("crcs-lin", lambda rank: 50 - rank),
        ("crcs-lin:gamma=6", lambda rank: max(6 - rank, 0)),
        ("crcs-exp", lambda rank: 1.2 * exp(-0.28 * rank)),
        ("crcs-exp:gamma=5,alpha=2,beta=0.5", lambda rank: 2 * exp(-0.5 * rank) * (rank <= 5)),
    ],
)
def test_crcs(method, impact):
    votes = [(impact(rank) * SCALE[name] / 900, name) for rank, _, name in RANKED]
    assert select(method).scores == pytest.approx(by_collection(votes))


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("crcs-lin", [(49 + 48) * 10 / 100 / 2, 47 / 2]),
        ("crcs-exp", [1.2 * (exp(-0.28) + exp(-0.56)) / 20, 1.2 * exp(-0.84) / 2]),
    ],
)
def test_worked_scores_of_two_collections(method, expected):
    assert select_of_two(method).scores == pytest.approx(expected)
