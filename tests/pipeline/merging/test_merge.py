from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.core.errors import InputError
from pipeline.core.source import Results
from pipeline.merging.base import MERGERS, Merger
from pipeline.merging.merge import merge, result_lists
from tests import toy
from tests.pipeline.merging.cases import SUMMARY, TIED_LISTS, merged_keys, request


def test_lists_without_a_summary_keep_what_the_source_gave():
    [made] = result_lists([("news", Results(["x", "y"], [7, 2], total=31), 0.25)], None)
    assert (made.collection, made.total, made.selection_score) == ("news", 31, 0.25)
    assert (list(made.scores), list(made.sample_rows), list(made.keys)) == ([7, 2], [-1, -1], [0, 1])


def test_ties_go_round_robin():
    assert merged_keys(TIED_LISTS, merge(MERGERS.parse("raw"), request(*TIED_LISTS))) == [5, 8, 6, 7]


@given(st.lists(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 60)), max_size=40), max_size=5))
def test_the_order_is_that_of_a_plain_sort(hits):
    lists = [toy.results("a", [key for _, key in own], [score for score, _ in own]) for own in hits]
    entries = sorted((-s, at, n, key) for n, own in enumerate(hits) for at, (s, key) in enumerate(own))
    assert merged_keys(lists, merge(MERGERS.parse("raw"), request(*lists))) == list(
        dict.fromkeys(e[3] for e in entries)
    )


@pytest.mark.parametrize(
    ("score", "message"),
    [
        (lambda made: made.download([(0, 0)]), "Need.DOWNLOADS"),
        (lambda made: made.cooperating(), "Need.COOPERATION"),
        (lambda made: None, "one finite score"),
        (lambda made: [[1, 2], [1, 2, 3]], "one finite score"),
        (lambda made: [[1, 2, np.nan], [1, 2]], "one finite score"),
    ],
)
def test_a_faulty_merger_is_named(score, message):
    faulty = type("Faulty", (Merger,), {"score": staticmethod(score)})
    with pytest.raises(InputError, match=message):
        merge(faulty(), request(*TIED_LISTS))


def test_a_merger_that_needs_samples_says_so():
    with pytest.raises(InputError, match="needs samples"):
        merge(MERGERS.parse("ssl"), replace(request(*TIED_LISTS), summary=None))


def test_answers_become_lists():
    first = Results(["a1", "x"], titles=["T", ""], snippets=["s", "t"])
    a, b = result_lists(
        [("a", first, 2.0), ("b", Results(["7"], np.ones(1), identities=["x"]), 1.0)], SUMMARY
    )
    assert (list(a.scores), list(a.sample_rows), a.texts) == ([1, 0.999], [1, -1], ["T\ns", "t"])
    assert (a.title_lengths, b.title_lengths) == ([1, 0], None)
    assert (a.has_scores, b.has_scores, b.texts, b.ids[0], b.keys[0]) == (
        False,
        True,
        None,
        "7",
        a.keys[1],
    )
