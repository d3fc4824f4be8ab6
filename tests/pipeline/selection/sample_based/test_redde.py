"""The selectors `redde` and `redde-top`, against values computed independently."""

import pytest

from tests.pipeline.selection.two_collections import ONCE, TWICE, select_of_two
from tests.pipeline.selection.uneven import (
    RANKED,
    SCALE,
    SIZES,
    by_collection,
    documents_above,
    normalized,
    select,
)


@pytest.mark.parametrize("ratio", [0.003, 0.05, 0.06, 0.115, 1])
@pytest.mark.parametrize("method", ["redde", "redde-top"])
def test_redde(method, ratio):
    votes = [
        (SCALE[name] * (score if method == "redde-top" else 1), name)
        for rank, score, name in RANKED
        if documents_above(rank) < ratio * sum(SIZES.values())
    ]
    assert select(f"{method}:ratio={ratio}").scores == pytest.approx(normalized(by_collection(votes)))


@pytest.mark.parametrize(("ratio", "expected"), [(0.25, [1, 0]), (0.3, [0.5, 0.5])])
def test_redde_takes_ranks_below_the_cutoff_where_all_is_sampled(ratio, expected):
    samples = {"a": ["cat", "dog"], "b": ["cat dog", "dog"]}
    assert select(f"redde:ratio={ratio}", "cat", 2, samples, [2, 2]).scores == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("redde:ratio=0.1", [10 / 60, 50 / 60]),  # Estimated ranks 0, 5 and 10 are all below 11.
        ("redde:ratio=0.05", [1, 0]),
        (
            "redde-top:ratio=0.1",
            [5 * (TWICE + ONCE) / (5 * TWICE + 55 * ONCE), 50 * ONCE / (5 * TWICE + 55 * ONCE)],
        ),
    ],
)
def test_worked_scores_of_two_collections(method, expected):
    assert select_of_two(method).scores == pytest.approx(expected)


def test_one_strong_match_outvotes_two_weak_ones():
    weak = "cat " + "frog " * 30
    samples = {"strong": ["cat dog cat dog", "bird"], "weak": [weak, weak, "bird"]}
    assert select("redde:ratio=1", "cat dog", 1, samples, [2, 3]).order[0] == 1
    assert select("redde-top:ratio=1", "cat dog", 1, samples, [2, 3]).order[0] == 0
