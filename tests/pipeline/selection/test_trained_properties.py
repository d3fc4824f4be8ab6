"""What holds for every selector that learns, whatever it was taught."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.learning.models import learned, model_bytes
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.taught import TEXTS, taught, training

LEARNERS = [kind() for kind in SELECTORS.members.values() if kind.learns_from]
REQUEST = uneven.request(k=3)
TOPICS = {"a": "cat", "b": "dog", "c": "fish"}
TOPICAL = toy.summary(
    {name: [f"{word} " * n + "frog" for n in range(1, 7)] for name, word in TOPICS.items()}, [30] * 3
)


def each(selectors):
    return pytest.mark.parametrize("selector", list(selectors), ids=str)


@each(LEARNERS)
@pytest.mark.parametrize(
    ("texts", "relevant"),
    [(TEXTS, 0), (TEXTS, 1), (["cat"], 1), ([""], 1), (["", "zebra"] * 4, 1), (["cat"] * 7, 1)],
    ids=["none relevant", "all relevant", "one query", "one empty query", "no results", "one query repeated"],
)
def test_poor_training_still_gives_a_selection(selector, texts, relevant):
    request = taught(selector, REQUEST, texts, relevant=lambda row: relevant)
    for text in ("cat fish", "zebra", ""):
        with np.errstate(divide="raise", invalid="raise"):
            selection = checked_selection(selector, replace(request, query=toy.ANALYZER.query(text)))
        assert np.isfinite(selection.scores).all()
        assert selection.chosen >= 1


@each(LEARNERS)
@pytest.mark.parametrize("word", TOPICS.values())
def test_the_one_collection_on_a_topic_comes_first(selector, word):
    request = SelectionRequest(toy.ANALYZER.query(word), TOPICAL, 2)
    selection = checked_selection(selector, taught(selector, request, [*TOPICS.values()] * 5))
    assert TOPICS[TOPICAL.collections[selection.order[0]]] == word


@each(LEARNERS)
def test_a_lone_collection_is_asked(selector):
    request = uneven.request("cat", 3, {"a": ["cat", "cat dog"]}, [9])
    assert checked_selection(selector, taught(selector, request)).chosen == 1


@each(selector for selector in LEARNERS if selector.learns_from == "log")
def test_learning_from_a_log_reads_no_grades(selector):
    judged = training(REQUEST.summary)
    log = replace(judged, examples=[replace(example, grades=None) for example in judged.examples])
    assert model_bytes(selector.learn(log)) == model_bytes(selector.learn(judged))


@each(selector for selector in LEARNERS if not selector.uses_summary)
def test_a_selector_that_needs_no_samples_selects_the_same_without(selector):
    model = learned(selector, replace(training(REQUEST.summary), summary=None))
    without = checked_selection(selector, replace(REQUEST, summary=None, model=model))
    assert without.scores.tolist() == checked_selection(selector, taught(selector, REQUEST)).scores.tolist()


@pytest.mark.parametrize(
    "method",
    [
        "past-queries:neighbours=0",
        "query-log:top=0",
        "cosco:top=0",
        "mrdd:results=0",
        "query-clusters:size=0",
        "rum:top=0",
        "effectiveness:weight=-1",
        "classifier:penalty=0",
        "dtf:request_cost=inf",
        "dtf:file=missing.csv",
    ],
)
def test_impossible_arguments_are_refused(method):
    with pytest.raises(InputError, match=f"^{method}: "):
        SELECTORS.parse(method)
