"""The two estimates of overlap, against shares worked out by hand."""

import numpy as np
import pytest

from pipeline.selection.base import SelectionRequest
from pipeline.selection.overlap.estimates import shares_by_duplicates, shares_by_membership
from tests import toy
from tests.pipeline.selection.overlap.overlapping_samples import CONTENTS, prober, summary


def test_duplicates_are_scaled_by_both_samples():
    ab, ac, bc = 1 * 4 * 2, 1 * 4 * 1, 2 * 2 * 1
    expected = [[0, ab / 10, ac / 8, 0], [ab / 20, 0, bc / 8, 0], [ac / 20, bc / 10, 0, 0], [0, 0, 0, 0]]
    assert shares_by_duplicates(summary()) == pytest.approx(np.array(expected))


def test_no_more_is_shared_than_the_smaller_holds():
    known = summary({"a": ["cat one"], "b": ["cat one"], "c": []}, [50, 20, 0])
    assert shares_by_duplicates(known).tolist() == [[0, 1, 0], [0.4, 0, 0], [0, 0, 0]]


def test_a_repeat_within_a_sample_and_nameless_documents_are_no_overlap():
    known = summary({"a": ["cat one", "cat one", ""], "b": ["cat one", "", "dog two", "dog six"]}, [3, 4])
    assert shares_by_duplicates(known) == pytest.approx(np.array([[0, 1 / 4], [1 / 3, 0]]))


def test_titles_tell_equal_texts_apart():
    samples = {
        "a": ["cat|Naur", "dog|Naur", "owl|", "elk|"],
        "b": ["hen|Naur", "dog|Naur", "owl|", "fox|", "ox"],
    }
    assert shares_by_duplicates(summary(samples, [4, 5])) == pytest.approx(np.array([[0, 2 / 5], [2 / 4, 0]]))


def test_membership_counts_the_tests_that_the_own_collection_passes():
    asked = []
    request = SelectionRequest(toy.ANALYZER.query("cat"), summary(), 1, prober=prober(CONTENTS, asked))
    shares = shares_by_membership(request, np.array([0, 1]))
    assert asked == ["one cat", "two cat", "three cat", "one cat", "six cat", "seven cat"]
    # b does not return its own "seven", so two of its tests count, and c gets nothing for returning it.
    expected = [[0, 2 / 2, 0, 0], [2 / 3, 0, 0, 0], [1 / 3, 0, 0, 0], [3 / 3, 1 / 2, 0, 0]]
    assert shares == pytest.approx(np.array(expected))
