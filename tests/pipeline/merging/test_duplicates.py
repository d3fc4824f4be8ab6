from dataclasses import replace

import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import MERGERS
from pipeline.merging.costs import merge_with_cost
from pipeline.merging.duplicates import collapse
from pipeline.merging.merge import merge
from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import merged_keys
from tests.pipeline.merging.uneven import request


def with_texts(keys, texts):
    return replace(toy.results("a", keys, range(len(keys), 0, -1)), texts=texts)


def test_near_duplicates_are_merged_only_on_request():
    lists = with_texts([1], ["a b c d e"]), with_texts([2], ["a b c d e"])
    assert len(merge_with_cost(MERGERS.parse("raw"), request(*lists), 5)[0].scores) == 2
    assert len(merge_with_cost(MERGERS.parse("raw"), request(*lists), 5, 1)[0].scores) == 1


@pytest.mark.parametrize(
    ("texts", "threshold", "expected"),
    [
        (["a b c d e", "A, b; C d e!"], 1, [1, 1]),
        (["a b c d", "a b c d"], 1, [1, 2]),
        (["a b c d e", "a x c y e"], 0.1, [1, 2]),
        (["a b c d e", "a b x d e"], 0.1, [1, 2]),
        (["a b c d e", "a b c d x y z"], 2 / 6, [1, 1]),
        (["a b c d e", "a b c d x y z"], 0.34, [1, 2]),
        (["a b c d e", "b c d e f", "c d e f g"], 0.5, [1, 1, 3]),
        (["c d e f g", "a b c d e", "b c d e f"], 0.5, [1, 2, 1]),
    ],
)
def test_similarity_is_the_share_of_word_triples_with_a_kept_text(texts, threshold, expected):
    [collapsed] = collapse([with_texts([1, 2, 3][: len(texts)], texts)], threshold)
    assert list(collapsed.keys) == expected


@pytest.mark.parametrize("threshold", [0, 1.5])
def test_an_impossible_threshold_is_refused(threshold):
    with pytest.raises(InputError, match=f"between 0 and 1, not {threshold}"):
        collapse([], threshold)


@pytest.mark.parametrize(
    ("threshold", "expected"), [(0, [1, 3, 2, 4]), (0.7, [1, 3, 2, 4]), (0.6, [3, 1, 4])]
)
def test_near_duplicates_collapse_and_pool_their_votes(threshold, expected):
    # Four of six triples are shared; equal but short texts say too little.
    lists = [
        replace(toy.results("a", [1, 2], [2, 1]), texts=["Notes", "one two three four five six seven"]),
        replace(toy.results("b", [3, 4], [2, 1]), texts=["One, two three four five six eight", "Notes"]),
    ]
    assert (
        merged_keys(lists, merge(MERGERS.parse("rrf"), cases.request(*lists), near_duplicates=threshold))
        == expected
    )
