"""UUM, RUM and DTF, against arithmetic written out."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.learning.base import Example, Training
from pipeline.selection.base import SELECTORS, checked_selection
from pipeline.selection.learned.uum import fit_relevance, interpolated
from pipeline.selection.prices import read_prices
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.taught import training
from tests.pipeline.selection.uneven import SAMPLES, SCALE, SIZES

REQUEST = uneven.request(k=2)
HITS = [((score - 0.4) / (uneven.hits()[0][0] - 0.4), name) for score, name in uneven.hits()]


def probability(name, rank):
    scores = [score for score, owner in HITS if owner == name] + [0]
    steps = rank / SCALE[name] - 0.5
    if steps >= len(scores) - 1 or len(scores) == 1 or rank > SIZES[name]:
        return 0
    before = max(int(steps), 0)
    score = scores[before] + (steps - before) * (scores[before + 1] - scores[before])
    return 1 / (1 + exp(3 - 4 * score))


def expected(name, top):
    return sum(probability(name, rank) for rank in range(1, top + 1))


def select(method, examples=None, **fixed):
    selector = SELECTORS.parse(method)
    given = Training(list(SAMPLES), examples, REQUEST.summary) if examples else training(REQUEST.summary)
    model = selector.learn(given) | {"relevance": np.array([-3.0, 4.0])} | fixed
    return checked_selection(selector, replace(REQUEST, model=model))


def judged(grades, merged=None):
    """An example in which only a answers."""
    lists = [toy.results(name, [], []) for name in SAMPLES]
    lists[0] = toy.results("a", range(len(grades)), range(len(grades), 0, -1))
    return Example(REQUEST.query, lists, [np.array(grades, float), *[np.zeros(0)] * 4], merged)


def test_interpolation():
    ranks = np.array([1.0, 5, 10, 15, 20, 25, 90])
    assert interpolated(np.array([0.9, 0.4]), 10, ranks) == pytest.approx([1.1, 0.9, 0.65, 0.4, 0.2, 0, 0])


def test_the_map_to_relevance_is_fitted_on_sampled_results():
    best_rows, _ = REQUEST.summary.csi.ranking(REQUEST.query, 3)
    given = training(REQUEST.summary, [uneven.TEXT], relevant=lambda row: 2 * (row in best_rows))
    intercept, slope = fit_relevance(given)
    points = [(0, 0), (1, 1)] + [(score, rank < 3) for rank, (score, _) in enumerate(HITS)]
    pull = sum(score * (label - 1 / (1 + exp(-intercept - slope * score))) for score, label in points)
    assert pull == pytest.approx(0.1 * slope, abs=1e-5)


def test_judgments_that_favour_low_scores_give_no_falling_map():
    best_rows, _ = REQUEST.summary.csi.ranking(REQUEST.query, 6)
    given = training(REQUEST.summary, [uneven.TEXT], relevant=lambda row: row not in best_rows)
    assert fit_relevance(given)[1] > 0


def test_uum_for_recall_sums_whole_collections():
    assert select("uum-recall").scores == pytest.approx([expected(name, SIZES[name]) for name in SAMPLES])


def test_a_large_collection_is_summed_in_steps():
    request = uneven.request("cat", 1, {"a": ["cat"]}, [1e9], model="inquery")
    scores = SELECTORS.parse("uum-recall").score(replace(request, model={"relevance": np.array([-3.0, 4.0])}))
    # The score falls from 1.5 to 0.5 over the collection, so the logit falls from 3 to −1.
    assert scores == pytest.approx([1e9 * np.log((1 + exp(3)) / (1 + exp(-1))) / 4], rel=1e-3)


def test_uum_for_precision_sums_the_top_and_takes_the_likeliest_results():
    selection = select("uum-precision:top=3,results=12")
    tops = {name: expected(name, 3) for name in SAMPLES}
    assert selection.scores == pytest.approx(list(tops.values()))
    asked = sorted(tops, key=tops.get)[-2:]
    likeliest = sorted((probability(name, rank), name) for name in asked for rank in range(1, 11))[-12:]
    assert selection.depths.tolist() == uneven.by_collection([(1, name) for _, name in likeliest])


def test_rum_marks_down_an_engine_that_ranks_badly():
    # Twice the engine's first result is centrally third, its second first and its third second.
    examples = [judged([0, 0, 0], [(0, 1), (0, 2), (0, 0)])] * 2
    scores = [probability(name, 1) for name in SAMPLES]
    scores[0] = (probability("a", 1) + 2 * probability("a", 3)) / 3
    assert select("rum:top=1", examples).scores == pytest.approx(scores)


def test_dtf_weighs_relevant_results_against_costs(tmp_path):
    (tmp_path / "costs.csv").write_text("Result,Collection,Note,Request\n0.2,b,dear,0.3\n0.05,a,,0\n")
    examples = [judged([1, 0]), judged([2]), judged([0, 1]), judged([0, 0])]
    selection = select(f"dtf:file={tmp_path}/costs.csv,request_cost=0.1,results=9", examples)

    def worth(name, length):
        precision = (2 + 1) / (3 + 2) if name == "a" else 1 / 2
        relevant = expected(name, SIZES[name])
        cost = 0.1 + {"a": 0.05 * length, "b": 0.3 + 0.2 * length}.get(name, 0)
        return precision * relevant * length / (relevant + precision * length) - cost if length else 0

    assert selection.scores == pytest.approx([max(worth(name, n) for n in range(1, 11)) for name in SAMPLES])
    of_a = max(range(10), key=lambda length: worth("a", length) + worth("c", 9 - length))
    assert selection.depths.tolist() == [of_a, 0, 9 - of_a, 0, 0]


def test_dtf_asks_fewer_collections_when_requests_are_dear():
    assert select("dtf").chosen == 2
    assert select("dtf:request_cost=5").chosen == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\t1\t2\nz\t1\t2\n", "line 2: unknown collection 'z'"),
        ("a\t1\t2\na\t1\t2\n", "line 2: a is named twice"),
        ("a\t1\n", "line 1: expected a collection"),
        ("a\t1\t-2\n", "line 1: a cost is a number from 0 up"),
        ("a\t1\tnan\n", "line 1: a cost is a number from 0 up"),
        ("", "names no collection"),
    ],
)
def test_a_bad_file_of_costs_is_refused(content, message, tmp_path):
    (tmp_path / "costs").write_text(content)
    with pytest.raises(InputError, match=message):
        read_prices(tmp_path / "costs", ["a", "b"])
