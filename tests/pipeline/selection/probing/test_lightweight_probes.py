"""The selector `lightweight-probes`, against values computed independently."""

import pytest

from pipeline.core.source import Results
from tests import toy
from tests.pipeline.selection.probing.fake_engines import select


def test_lightweight_probes_favour_words_that_occur_together():
    scores, rounds, _ = select("lightweight-probes:together=7", "the cat dog fish")
    # In a: cat 3, dog 2, fish 1; cat and dog 2, cat and fish 1, dog and fish 1. In b no two meet.
    assert scores == [3 + 2 + 1 + 7 * (2 + 1 + 1), 3 + 2 + 1, 0]
    assert rounds == [["fish", "cat", "dog", "fish cat", "fish dog", "cat dog"]]


def test_probe_words_are_the_rarest_in_the_samples_and_as_typed():
    summary = toy.summary({"a": ["cat dog", "cat fish"], "b": ["cat fish"], "c": []}, [4, 6, 1])
    _, rounds, _ = select("lightweight-probes:words=2", "zebras cats fishing Dogs dog", summary=summary)
    assert rounds == [["dogs", "fishing", "dogs fishing"]]


@pytest.mark.parametrize(("either", "both"), [(0, 2), (99, 0)])
def test_estimated_counts_give_no_impossible_overlap(either, both):
    totals = {"cat": 5, "dog": 2, "cat dog": either}
    scores, _, _ = select("lightweight-probes", "cat dog", lambda _, q, k: Results([], total=totals[q]))
    assert scores == [7 + 10 * both] * 3
