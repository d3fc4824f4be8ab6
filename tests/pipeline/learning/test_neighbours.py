"""The grades expected from similar training queries."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from fedmerge import Analyzer, Example, InputError, MergeRequest, Results, SelectionRequest, Training
from pipeline.learning import neighbours
from pipeline.learning.models import learned
from pipeline.merging.base import MERGERS
from pipeline.merging.merge import result_lists
from pipeline.selection.base import SELECTORS

MERGER = MERGERS.parse("neighbours:ranks=2")
SELECTOR = SELECTORS.parse("neighbours:ranks=2")
query = Analyzer().query


def training(grades_by_text):
    examples = [
        Example(query(text), [], [np.array(own, float) for own in both]) for text, both in grades_by_text
    ]
    return Training(["a", "b"], examples)


def test_the_estimate_by_hand(monkeypatch):
    monkeypatch.delitem(neighbours._VIEWS, "grams")
    known = [("cat dog", ([3, 1, 9], [])), ("cat", ([0, 2], [1])), ("fish", ([0, -1], [2, 3]))]
    constants = {"neighbours": 5, "power": 2, "prior": 0.5, "pooling": 0.5}
    model = learned(MERGER, training(known)) | {"constants": constants}
    # idf is ln 2 for cat and ln 4 for dog, so the squared cosines with "cat" are 1/5, 1 and 0.
    # Every mean is 1. The departures, summed with those weights:
    a = [0.2 * 2 - 1, 0.2 * 0 + 1]
    b = [0.2 * -1 + 0, 0.2 * -1 - 1]
    a, b = ([1 + (one + sum(own) / 2) / 2 / 1.7 for one in own] for own in (a, b))
    lists = result_lists([("b", Results(["x"]), 0), ("a", Results(["p", "q", "r"]), 0)], None)
    scores = MERGER.score(MergeRequest(query("cat yak"), lists, model=model))
    assert np.concatenate(scores) == pytest.approx([b[0], *a, a[1] * 2 / 3])
    request = SelectionRequest(query("cat yak"), None, 1, model=model, collections=["a", "b"])
    assert SELECTOR.score(request) == pytest.approx([sum(a), sum(b)])


def selection_scores(known, text):
    model = learned(SELECTOR, training(known))
    return SELECTOR.score(SelectionRequest(query(text), None, 1, model=model, collections=["a", "b"]))


def test_neighbours_are_trusted_only_where_they_predict():
    first = ([1, 1], [0, 0])
    second = first[::-1]
    telling = [("cat", first), ("cat food", first), ("dog", second), ("dog lead", second)]
    assert selection_scores(telling, "cat") == pytest.approx([2, 0], abs=0.01)
    misleading = [("cat", first), ("cat food", second), ("dog", first), ("dog lead", second), ("hen", first)]
    assert selection_scores(misleading, "hen")[0] == pytest.approx((1.2 + 2) / 2)


@pytest.mark.parametrize("text", ["", "cat"])
def test_an_unknown_query_gets_the_mean(text):
    scores = selection_scores([(text, ([2], [1, 3]))], "yak")
    assert list(scores) == [2, 4]


def test_characters_are_compared_where_terms_tell_nothing():
    known = [(f"what is a {pet}", ([1], [0])) for pet in ("cat", "dog", "hen")]
    known += [(f"how do you {pet}", ([0], [1])) for pet in ("cat", "dog", "hen")]
    assert selection_scores(known, "how do you yak") == pytest.approx([0, 1], abs=0.01)


def test_a_repeat_of_a_query_does_not_predict_it_when_the_constants_are_chosen():
    known = [("cat", ([1], [0])), ("The cats", ([1], [0])), ("dog", ([0], [1])), ("dogs", ([0], [1]))]
    assert learned(SELECTOR, training(known))["error"] == pytest.approx(4 * 2 * 0.5**2)


def test_every_held_out_error_against_a_plain_loop():
    draw = np.random.default_rng(0)
    vectors = draw.random((8, 3))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    residuals = draw.normal(size=(8, 2, 3))
    errors = neighbours._held_out_errors(csr_array(vectors), np.arange(8), residuals)
    assert len(errors) == 5 * 3 * 4 * 3
    for (count, power, prior, pooling), error in list(errors.items())[::7]:
        expected = 0
        for own in range(8):
            cosines = {other: vectors[own] @ vectors[other] for other in range(8) if other != own}
            weights = {at: cosines[at] ** power for at in sorted(cosines, key=cosines.get)[-count:]}
            summed = sum(weight * residuals[at] for at, weight in weights.items())
            pooled = np.array([(1 - pooling) * row + pooling * row.mean() for row in summed])
            expected += ((pooled / (sum(weights.values()) + prior) - residuals[own]) ** 2).sum()
        assert error == pytest.approx(expected)


def test_a_query_is_a_unit_vector_of_damped_counts_or_of_character_grams():
    model = {"view": "terms", "columns": {"dog": 0, "cat": 1}, "idf": np.array([3.0, 2.0])}
    weights = np.array([3, 2 * (1 + np.log(2))])
    vectors = neighbours._vectors([query("cat dog cat yak"), query("yak")], model).toarray()
    assert vectors == pytest.approx(np.array([weights / np.linalg.norm(weights), [0, 0]]))
    assert neighbours._grams(query("Ab \n ab")) == {" ab ": 2, "ab a": 1, "b ab": 1}


def test_the_range_of_ranks():
    for ranks in (1, 1000):
        SELECTORS.parse(f"neighbours:ranks={ranks}")
    for ranks in (0, 1001):
        with pytest.raises(InputError, match="ranks must be from 1 to 1000"):
            SELECTORS.parse(f"neighbours:ranks={ranks}")
