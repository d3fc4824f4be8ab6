"""The selectors that look up similar training queries, against arithmetic written out."""

from itertools import product
from math import hypot, log

import numpy as np
import pytest

from pipeline.learning.base import Example, Training
from pipeline.learning.models import learned
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from pipeline.selection.learned.list_lengths import best_lengths
from tests import toy
from tests.pipeline.selection import uneven

NAMES = ("a", "b", "c")


def example(text, keys, grades, merged):
    lists = [toy.results(name, own, range(len(own), 0, -1)) for name, own in zip(NAMES, keys, strict=True)]
    return Example(toy.ANALYZER.query(text), lists, [np.array(own, float) for own in grades], merged)


EXAMPLES = [
    example("cat dog", [[1, 2, 3], [1, 2], [4]], [[0, 1, 2], [0, 1], [-1]], [(0, 0), (0, 1), (2, 0), (0, 2)]),
    example("cat cat fish", [[1], [5, 6], [7, 8]], [[0], [1, 0], [0, 0]], [(1, 0), (2, 0), (2, 1)]),
    example("bird", [[], [9], [10, 11]], [[], [0], [3, 1]], [(2, 0), (1, 0)]),
]
# The cosines of "cat dog dog" with the first two; cat is in two of three queries, and the others in one.
COMMON = log(1 + 3 / 2)
RARE = log(1 + 3 / 1)
FIRST = (COMMON**2 + 2 * RARE**2) / hypot(COMMON, RARE) / hypot(COMMON, 2 * RARE)
SECOND = 2 * COMMON**2 / hypot(2 * COMMON, RARE) / hypot(COMMON, 2 * RARE)
WEIGHTS = 0.999 * np.array([FIRST, SECOND, 0]) / (FIRST + SECOND) + 0.001 / 3


def select(method, text="cat dog dog", k=2, summary=None):
    selector = SELECTORS.parse(method)
    model = learned(selector, Training(NAMES, EXAMPLES, summary))
    request = SelectionRequest(toy.ANALYZER.query(text), summary, k, model=model, collections=NAMES)
    return checked_selection(selector, request)


def test_mrdd_averages_the_neighbours_gains():
    assert select("mrdd").scores == pytest.approx(WEIGHTS @ [[3, 1, 0], [0, 1, 0], [0, 0, 4]])
    assert select("mrdd:neighbours=1").scores == pytest.approx([2.998, 0.999 + 0.002 / 3, 0.004 / 3])


def test_without_a_similar_query_all_count_alike():
    assert select("mrdd", "zebra").scores == pytest.approx([1, 2 / 3, 4 / 3])


@pytest.mark.parametrize(("results", "depths"), [(1, [0, 1, 0]), (3, [3, 0, 0]), (5, [3, 2, 0])])
def test_mrdd_cuts_the_lists_where_they_hold_most(results, depths):
    selection = select(f"mrdd:results={results}")
    assert selection.depths.tolist() == depths
    assert sorted(selection.order[: selection.chosen]) == np.flatnonzero(depths).tolist()


@pytest.mark.parametrize(
    ("method", "k", "total"), [("mrdd", 1, 10), ("mrdd", 3, 15), ("mrdd:results=99", 2, 20)]
)
def test_the_number_of_results(method, k, total):
    assert select(method, k=k).depths.sum() == total


@pytest.mark.parametrize("total", range(13))
def test_lengths_are_the_best_of_all_possible(total):
    worth = np.random.default_rng(total).normal(size=(3, 4))

    def value(lengths):
        return sum(worth[row, length - 1] for row, length in enumerate(lengths) if length)

    possible = [lengths for lengths in product(range(5), repeat=3) if sum(lengths) == total]
    assert tuple(best_lengths(worth, total)) == max(possible, key=value)


def test_query_clusters_join_the_queries_that_share_a_result():
    selection = select("query-clusters:size=2,results=5", "fish")
    cluster = np.array([1.5, 1, 0])
    assert selection.scores == pytest.approx(0.999 * cluster + 0.001 * (cluster + [0, 0, 4]) / 2)
    assert selection.depths.tolist() == [3, 2, 0]
    assert select("query-clusters:size=2", "bird").order[0] == 2


def test_cosco_passes_over_a_collection_that_repeats_another():
    selection = select("cosco")
    first, second, third = WEIGHTS
    assert selection.order.tolist() == [0, 2, 1]
    assert selection.scores == pytest.approx([3 * first, second + third, first + 2 * second + third])
    assert 2 * first + second > first + 2 * second  # By coverage alone, b would be second.


def test_query_log():
    shares = np.array([[3 / 4, 0, 1 / 4], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]])
    words = np.array([2, 3, 1]) @ shares
    cat = 0.5 * (shares[0] + 2 * shares[1]) / words + 0.5 * 3 / 6
    dog = 0.5 * shares[0] / words + 0.5 * 1 / 6
    prior = (shares.sum(axis=0) + 1) / 6
    assert np.exp(select("query-log", "cat dog dog zebra").scores) == pytest.approx(prior * cat * dog**2)


def test_past_queries_are_similar_by_their_rankings():
    # "cat dog" ranks a0, b0; "cat cat fish" ranks a0, c0.
    summary = toy.summary({"a": ["cat cat dog"], "b": ["dog"], "c": ["fish", "bird"]}, [5, 9, 30])
    first = 1
    second = 1 / (1 + 1 / 4)
    weights = 0.999 * np.array([first, second, 0]) / (first + second) + 0.001 / 3
    shares = [[2 / 3, 0, 1 / 3], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]]
    assert select("past-queries:top=3", "cat dog", summary=summary).scores == pytest.approx(weights @ shares)


def test_effectiveness_adds_the_share_of_the_top_to_cori():
    samples = {name: uneven.SAMPLES[name] for name in NAMES}
    summary = toy.summary(samples, [21, 150, 30])
    cori = uneven.select("cori", "cat dog dog", samples=samples, sizes=[21, 150, 30]).scores
    scores = select("effectiveness:top=3,weight=0.6", summary=summary).scores
    shares = np.mean([[2 / 3, 0, 1 / 3], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]], axis=0)
    assert scores - cori == pytest.approx(0.6 * shares)
