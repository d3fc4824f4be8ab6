"""What a merge costs, and which results count as one document."""

from dataclasses import replace

import pytest

from pipeline.core.errors import InputError
from pipeline.core.source import Results
from pipeline.merging.base import MERGERS
from pipeline.merging.costs import merge_with_cost
from pipeline.merging.duplicates import collapse
from pipeline.merging.merge import result_lists
from tests import toy
from tests.pipeline.merging.uneven import Fetcher, request, results, text

LISTS = results("b", [100, 26, 101, 102]), results("a", [103, 4])


def counted(method, fetch=None, **options):
    return merge_with_cost(MERGERS.parse(method), request(*LISTS, fetch=fetch), 5, **options)


def test_every_download_is_counted_and_the_bytes_of_those_that_arrive():
    merged, cost = counted("download:bytes=9", Fetcher(lost=[101]))
    _, without = counted("raw")
    assert len(merged.scores) == 5
    assert (cost.collections, cost.results, cost.downloads, cost.rounds) == (2, 6, 4, 1)
    assert cost.bytes - without.bytes == sum(len(text(key)[:9]) for key in (100, 102, 103))
    assert (without.downloads, without.rounds, without.overlap, without.fallback) == (0, 0, 0, 0)


def test_downloads_add_up_over_rounds():
    _, cost = counted("adaptive:downloads=3", fetch := Fetcher())
    _, without = counted("raw")
    assert (cost.downloads, cost.rounds) == (3, 3)
    assert cost.bytes - without.bytes == sum(len(text(key)) for key in sum(fetch.rounds, []))


def test_nothing_counts_as_sent_after_the_deadline():
    _, cost = counted("download", deadline=0)
    assert cost.downloads == 0


def test_a_merger_s_own_counts_are_passed_on():
    _, cost = counted("ssl")
    assert (cost.overlap, cost.fallback) == (2, 1)


def shown(keys, texts):
    return replace(toy.results("a", keys, range(len(keys), 0, -1)), texts=texts)


def test_near_duplicates_are_merged_only_on_request():
    lists = shown([1], ["a b c d e"]), shown([2], ["a b c d e"])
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
    [collapsed] = collapse([shown([1, 2, 3][: len(texts)], texts)], threshold)
    assert list(collapsed.keys) == expected


@pytest.mark.parametrize("threshold", [0, 1.5])
def test_an_impossible_threshold_is_refused(threshold):
    with pytest.raises(InputError, match=f"between 0 and 1, not {threshold}"):
        collapse([], threshold)


def test_lists_without_a_summary_keep_what_the_source_gave():
    [made] = result_lists([("news", Results(["x", "y"], [7, 2], total=31), 0.25)], None)
    assert (made.collection, made.total, made.selection_score) == ("news", 31, 0.25)
    assert (list(made.scores), list(made.sample_rows), list(made.keys)) == ([7, 2], [-1, -1], [0, 1])
