"""What a user's method returns is taken in any natural form, or refused in one line."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import Merger
from pipeline.merging.fusion.base import Fusion, list_weights
from pipeline.merging.merge import merge
from pipeline.partitioning.base import Partitioner, PartitionRequest, checked_assignment
from pipeline.sampling.base import ProbeStrategy, SizeEstimator, StoppingRule, checked_estimate
from pipeline.sampling.qbs import SamplingPlan, sample_source
from pipeline.selection.base import Selection, SelectionRequest, Selector, checked_selection
from pipeline.selection.voting import Voting
from tests import toy
from tests.pipeline.merging import cases

SUMMARY = toy.summary({"a": ["cat cat"], "b": ["cat dog"], "c": ["fish"]}, [10, 20, 30])
SOURCE = toy.source(["cat dog", "cat cow", "fish"])


def own(base, **answers):
    """A user's method whose functions return these values."""
    functions = {name: lambda *_, answer=answer: answer for name, answer in answers.items()}
    return type("Mine", (base,), {"__module__": "mine", **functions})()


def select(selector, k=2):
    return checked_selection(selector, SelectionRequest(toy.ANALYZER.query("cat"), SUMMARY, k))


def assign(partitioner, collections=2):
    request = PartitionRequest(pa.table({"doc_id": list("xyz")}), collections)
    return checked_assignment(partitioner, request).to_pydict()


def sample(**methods):
    plan = SamplingPlan(10, 0, toy.ANALYZER, own(ProbeStrategy, probes=["cat", "fish"]))
    return sample_source(SOURCE, replace(plan, **methods))


def estimate(estimator):
    return checked_estimate(estimator, SOURCE, sample(), np.random.default_rng(0))


def pairs(rows, collections):
    return pa.table({"row": rows, "collection": collections})


def refusal(function, *arguments, **options):
    with pytest.raises(InputError, match="mine:Mine must") as raised:
        function(*arguments, **options)
    assert "\n" not in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("base", [Selector, Voting])
@pytest.mark.parametrize(
    ("scores", "fault"),
    [
        ([nan] * 3, "NaN for a on query 'cat'"),
        ([1, 2, nan], "NaN for c"),
        ([1, 2], "(3 here), not an array of shape (2,)"),
        (np.ones((3, 1)), "shape (3, 1)"),
        (None, "not None"),
        (0.5, "not 0.5"),
        (["1", "2", "3"], "not ['1'"),
        ([1, None, 2], "not [1, None"),
        ([[1], [2, 3], 4], "not [[1]"),
        ({"a": 1, "b": 2, "c": 3}, "not {'a'"),
    ],
)
def test_bad_selection_scores(base, scores, fault):
    assert fault in refusal(select, own(base, score=scores))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"order": [0, 0, 1]}, "each position from 0 to 2 once"),
        ({"order": [1, 0]}, "each position"),
        ({"order": [-1, 0, 1]}, "each position"),
        ({"order": [0.0, 1.0, 2.0]}, "each position"),
        ({"scores": [1, nan, 2]}, "NaN for b"),
        ({"chosen": 4}, "from 0 to 3, not 4"),
        ({"chosen": -1}, "not -1"),
        ({"chosen": 1.5}, "not 1.5"),
    ],
)
def test_bad_selections(changes, fault):
    selection = replace(Selection([2, 1, 0], [1, 2, 3], 2), **changes)
    assert fault in refusal(select, own(Selector, select=selection))


def test_select_must_return_a_selection():
    assert "a Selection from select" in refusal(select, own(Selector, select=[0, 1]))


@pytest.mark.parametrize("base", [Selector, Voting])
@pytest.mark.parametrize("scores", [[-inf, inf, 0], np.array([0, 9, 4], np.uint8), (0.1, 0.3, 0.2)])
def test_good_selection_scores(base, scores):
    assert select(own(base, score=scores)).order.tolist() == [1, 2, 0]


def test_no_more_are_chosen_than_there_are():
    assert select(own(Selector, score=[1, 2, 3]), k=10).chosen == 3


@pytest.mark.parametrize(
    ("scores", "weights"), [([inf, 2, inf], [1, 0, 1]), ([-inf, -inf], [1, 1]), ([-inf, -3], [0, 1])]
)
def test_infinite_selection_scores_give_finite_weights(scores, weights):
    lists = [replace(toy.results("a", [1], [1]), selection_score=score) for score in scores]
    assert list_weights(lists).tolist() == weights


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ([1, 0, 1], ["c001", "c000", "c001"]),
        (np.array([7, 10**12, 7]), ["c007", "c1000000000000", "c007"]),
        (["é", "b", "é"], ["é", "b", "é"]),
        (np.array(["a", "b", "a"]), ["a", "b", "a"]),
        (pa.array(["a", "b", "a"]).dictionary_encode(), ["a", "b", "a"]),
        (pa.chunked_array([["a"], ["b", "a"]], pa.large_string()), ["a", "b", "a"]),
        (pa.table({"why": [1, 2, 3], "collection": [0, 1, 1], "row": [0, 1, 2]}), ["c000", "c001", "c001"]),
    ],
)
def test_good_assignments(given, names):
    assert assign(own(Partitioner, assign=given)) == {"row": [0, 1, 2], "collection": names}


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        (None, "not None"),
        ("aba", "not 'aba'"),
        ({0: "a", 1: "b", 2: "a"}, "one label for each document"),
        (["a", 1, "a"], "one label for each document"),
        (np.zeros((3, 2), int), "one label for each document"),
        ([0, 1], "each of the 3 documents, not 2"),
        ([0, 1, -1], "not -1"),
        ([0, 1, 0.5], "not of type double"),
        (["a", None, "b"], "not null"),
        (["a", "", "a"], "not an empty name"),
        ([0, 0, 0], "the 2 collections asked for, not 1"),
        ([0, 1, 2], "the 2 collections asked for, not 3"),
        (pa.table({"doc_id": ["x"], "collection": ["a"]}), "the columns row and collection"),
        (pairs([], []), "not an empty table"),
        (pairs([0, 3], ["a", "b"]), "from 0 to 2, not 3"),
        (pairs([-1, 2], ["a", "b"]), "from 0 to 2, not -1"),
        (pairs([0, None], ["a", "b"]), "not null"),
        (pairs(["x", "y"], ["a", "b"]), "not of type string"),
        (pairs([0, 1, 1], ["a", "b", "b"]), "row 1 is repeated in 'b'"),
    ],
)
def test_bad_assignments(given, fault):
    assert fault in refusal(assign, own(Partitioner, assign=given))


def test_the_number_of_collections_may_differ_when_unsized_or_the_corpus_is_too_small():
    class Unsized(Partitioner):
        sized = False

    assert assign(own(Unsized, assign=pairs([0, 0, 0], list("abc"))))["row"] == [0, 0, 0]
    assert assign(own(Partitioner, assign=list("abc")), collections=5)["collection"] == list("abc")


@pytest.mark.parametrize(
    ("probes", "fault"),
    [
        ("cat", "returned 'cat'"),
        (None, "returned None"),
        (["cat", 3], "one was 3"),
        ([["cat"]], "one was ['cat']"),
    ],
)
def test_bad_probes(probes, fault):
    assert fault in refusal(sample, probes=own(ProbeStrategy, probes=probes))


@pytest.mark.parametrize("answer", [None, np.array([True]), np.array([True, False]), "no", 0.3, 7])
def test_bad_stopping_answers(answer):
    assert "True or False" in refusal(sample, stopping=own(StoppingRule, is_met=answer))


@pytest.mark.parametrize(("answer", "documents"), [(True, 1), (np.True_, 1), (False, 3), (0, 3)])
def test_good_stopping_answers(answer, documents):
    assert len(sample(stopping=own(StoppingRule, is_met=answer)).documents) == documents


@pytest.mark.parametrize("answer", [None, nan, inf, -1, "12", True, np.array([5.0, 6.0])])
def test_bad_estimates(answer):
    assert "a finite number that is not negative" in refusal(estimate, own(SizeEstimator, estimate=answer))


@pytest.mark.parametrize(("answer", "size"), [(np.int64(40), 40), (np.float32(3.5), 3.5), (2, 3), (0, 3)])
def test_an_estimate_is_at_least_the_three_sampled_documents(answer, size):
    assert estimate(own(SizeEstimator, estimate=answer)) == size


def merged(merger):
    return merge(merger, cases.request(toy.results("a", [1], [1])))


@pytest.mark.parametrize(
    ("base", "use", "function"),
    [
        (Selector, select, "score"),
        (Partitioner, assign, "assign"),
        (ProbeStrategy, lambda method: sample(probes=method), "probes"),
        (StoppingRule, lambda method: sample(stopping=method), "is_met"),
        (SizeEstimator, estimate, "estimate"),
        (Merger, merged, "score"),
        (Fusion, merged, "points"),
    ],
)
def test_a_missing_function_is_named(base, use, function):
    assert f"must define {function}(self, " in refusal(use, own(base))
