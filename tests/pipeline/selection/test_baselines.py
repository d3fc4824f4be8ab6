"""The baseline and oracle selectors."""

import pytest

from tests.pipeline.selection import uneven
from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import assert_follows_formula, select


def test_scores_and_order():
    selection = assert_follows_formula("all", uneven.cori, rel=1e-9)
    assert selection.chosen == 5


def test_random_follows_the_seed_and_the_query():
    def drawn(text, seed):
        return tuple(select("random", text, seed=seed).scores)

    assert drawn("cat", 1) == drawn("cat", 1)
    assert len({drawn("cat", 1), drawn("cat", 2), drawn("dog", 1)}) == 3


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("size", [10, 100]),
        ("oracle-relevance", [0, 3]),
        ("oracle-central", [7, 1]),
    ],
)
def test_worked_scores_of_two_collections(method, expected):
    assert select_of_two(method).scores == pytest.approx(expected)


def test_all_asks_everyone():
    assert (select_of_two("all").chosen, select_of_two("cori").chosen) == (2, 1)
