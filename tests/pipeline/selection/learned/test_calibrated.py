"""The calibrated selector, against arithmetic and scipy's own softmax."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from pipeline.core.errors import InputError
from pipeline.learning.base import Example, Training
from pipeline.learning.generated_queries import generate_query
from pipeline.learning.models import learned, model_bytes
from pipeline.selection.base import SelectionRequest
from pipeline.selection.learned import calibrated
from pipeline.selection.learned.calibrated import (
    CUTS,
    Calibrated,
    Outcome,
    curve,
    outcome,
    step_for,
    tail_shares,
    top_membership,
)
from pipeline.selection.learned.softmax_fit import Shares, fit_weights, refit
from tests import toy

SUMMARY = toy.summary({"a": ["cat cat", "cat dog"], "b": ["cat fish"], "c": ["dog bird"]}, [10, 100, 30])


def example(text, keys, live=False):
    """`keys` are each collection's documents; all of them make the top."""
    lists = [toy.results(name, own, [1] * len(own)) for name, own in zip("abc", keys, strict=True)]
    if live:
        lists = [replace(results, digests=[""] * len(results)) for results in lists]
    places = {key: (number, at) for number, own in enumerate(keys) for at, key in enumerate(own)}
    return Example(toy.ANALYZER.query(text), lists, merged=list(places.values()))


def model_of(examples, selector=None):
    return learned(selector or Calibrated(), Training(SUMMARY.collections, examples, SUMMARY))


def asked(model, recall, text="cat unseen"):
    selection = Calibrated(recall).select(SelectionRequest(toy.ANALYZER.query(text), SUMMARY, 1, model=model))
    return selection.order[: selection.chosen].tolist()


def log(count, keys=([], [], range(10)), live=False):
    return [example(f"cat word{number}", [list(own) for own in keys], live) for number in range(count)]


def test_the_refit_is_the_minimum_of_its_formula():
    draw = np.random.default_rng(0)
    queries = [Shares(draw.normal(size=(4, 2)), draw.integers(0, 6, 4).astype(float)) for _ in range(7)]
    general = np.array([1.0, -2.0])

    def loss(x):
        fit = sum(one.counts @ log_softmax(one.features @ x[:2] + x[2:]) for one in queries)
        return 15 * ((x[:2] - general) ** 2).sum() + 2 * (x[2:] ** 2).sum() - fit

    expected = minimize(loss, np.zeros(6)).x
    assert np.concatenate(refit(queries, general, 30, 4)) == pytest.approx(expected, abs=1e-3)


def test_one_weight_serves_federations_of_two_sizes():
    # Both have odds of 3 for the marked collection against each other one.
    two = Shares(np.array([[1.0], [0]]), np.array([3.0, 1]))
    three = Shares(np.array([[0.0], [0], [1]]), np.array([2.0, 2, 6]))
    assert fit_weights([two, three]) == pytest.approx([np.log(3)], abs=1e-4)


def test_a_document_is_held_by_any_of_its_collections_and_counts_once():
    holders = top_membership(example("cat", [[1, 2], [3], [2, 4]]))
    assert holders.astype(int).tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 0], [0, 0, 1]]
    shares = np.array([0.1, 0.3, 0.6])
    assert tail_shares(shares) == pytest.approx([0.1, 0.4, 1])
    found = outcome(shares, holders)
    steps = [np.argmax(cut >= CUTS) for cut in (0.5, 0.2, 0.05)]
    assert found.recall[steps] == pytest.approx([2 / 4, 3 / 4, 1])
    assert found.asked[steps] == pytest.approx([1 / 3, 2 / 3, 1])


@pytest.mark.parametrize(
    ("recalls", "assured"),
    [([0.9] * 9, 8.1 / 10), ([1] * 90 + [0] * 10, 0.9 + 0.02 - 1.645 * np.sqrt(0.09 / 99))],
)
def test_the_assured_recall_allows_for_few_and_for_uneven_queries(recalls, assured):
    flat = np.ones(len(CUTS))
    assert curve([Outcome(flat * one, flat) for one in recalls])["assured"][0] == pytest.approx(assured)


def test_the_cut_is_past_the_last_that_falls_short():
    measured = {"cuts": np.arange(5), "assured": np.array([0.5, 0.82, 0.79, 0.9, 0.93])}
    assert [step_for(measured, recall) for recall in (0.4, 0.7, 0.8, 0.95)] == [0, 1, 3, 4]


def test_it_learns_a_collection_that_the_samples_hide():
    model = model_of(log(40))
    assert asked(model, 0.95) == [2]
    assert Calibrated().expected(model) == pytest.approx((1, 1 / 3))


def test_it_asks_more_than_k_where_the_top_is_spread():
    model = model_of(log(40, ([0], [1, 2, 3], range(4, 10))))
    assert [asked(model, recall) for recall in (0.5, 0.8, 0.95)] == [[2], [2, 1], [2, 1, 0]]


@pytest.mark.parametrize("examples", [[], log(18), log(1) * 50, log(50, ([], [], []))])
def test_too_little_evidence_asks_everyone(examples):
    assert len(asked(model_of(examples), 0.95)) == 3


def test_the_model_depends_on_neither_recall_nor_the_order_of_the_log():
    examples = log(7) + log(12, ([1], [2, 3], []))[7:]
    assert model_bytes(model_of(examples, Calibrated(0.5))) == model_bytes(model_of(examples[::-1]))


def test_no_held_out_query_is_scored_by_a_fit_that_saw_it_or_its_terms(monkeypatch):
    fitted, shares = calibrated._fitted, calibrated._shares
    was_seen = []

    def remembering(queries, collections):
        return fitted(queries, collections) | {"seen": [query.features for query in queries]}

    def checking(model, rows):
        was_seen.append(any(rows is seen for seen in model["seen"]))
        return shares(model, rows)

    monkeypatch.setattr(calibrated, "_fitted", remembering)
    monkeypatch.setattr(calibrated, "_shares", checking)
    repeats = [example(f"Word{number} of the cats, cat", [[], [], [1]]) for number in range(7)]
    model = Calibrated().learn(Training(SUMMARY.collections, log(7) + repeats, SUMMARY))
    assert model["curve"]["queries"] == 7
    assert was_seen == [True] * 7 + [False] * 7  # The final fit, and then the folds.


def test_on_live_sources_an_unsampled_word_needs_evidence_of_its_own():
    words = ("cat", "dog", "fish", "bird")
    texts = [" ".join(some) for count in (1, 2, 3, 4) for some in combinations(words, count)]
    model = model_of([example(text, [[], [], list(range(10))], live=True) for text in texts])
    assert len(asked(model, 0.9, "cat dog")) < len(asked(model, 0.9, "cat zebra")) == 3
    assert model_of(log(30, live=True))["guesses"]["queries"] == 30
    assert "guesses" not in model_of(log(30))


@pytest.mark.parametrize("recall", [0, 95])
def test_a_recall_that_is_no_share_is_refused(recall):
    with pytest.raises(InputError, match="recall must be above 0 and at most 1"):
        Calibrated(recall)


def test_a_made_query_comes_from_a_document_that_was_not_sampled():
    summary = toy.summary({"d": ["cat purr"]}, [2])
    source = toy.source(["cat purr", "the cat and a purr in the garden shed"])
    texts = {generate_query(number, summary, lambda _: source, 0) for number in range(20)}
    assert {word for text in texts for word in text.split()} == {"cat", "purr", "garden", "shed"}
    assert source.meter.downloads == 20
    assert all(len(text.split()) >= 2 for text in texts)
