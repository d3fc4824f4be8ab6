"""The selectors that ask before they choose, against counts and scores worked out by hand."""

import math

import numpy as np
import pytest

from pipeline.core.errors import InputError, SourceError
from pipeline.core.source import Results
from pipeline.merging.costs import probing_cost
from pipeline.selection.base import SELECTORS, Selection, SelectionRequest, checked_selection
from pipeline.selection.fallback import with_unranked
from pipeline.selection.probing.prober import Prober
from tests import toy

TEXTS = {
    "a": ["cat dog", "cat dog fish fish", "cat", "bird"],
    "b": ["cat", "cat frog", "cat bird bird", "dog", "dog frog", "fish"],
    "c": ["frog"],
}


def matching(name, query, depth):
    found = [text for text in TEXTS[name] if set(text.split()) & set(query.split())]
    return Results(found[:depth], total=len(found), snippets=found[:depth])


def select(method, text, answer=matching, summary=None):
    rounds = []

    def send(pairs, depth):
        rounds.append([query for name, query in pairs if name == "a"])
        return [answer(*pair, depth) for pair in pairs]

    prober = Prober("abc", send, toy.ANALYZER)
    request = SelectionRequest(toy.ANALYZER.query(text), summary, 1, collections="abc", prober=prober)
    return checked_selection(SELECTORS.parse(method), request).scores.tolist(), rounds, prober


def test_count_based_ranks_by_the_true_counts():
    scores, rounds, prober = select("count-based", "cat dog")
    assert (scores, rounds) == ([3, 5, 0], [["cat dog"]])
    cost = probing_cost(prober.sent, prober.answers)
    assert (cost.probes, cost.results, cost.bytes) == (3, 2, 2 * 60 + len("cat dog") + len("cat"))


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


def test_top_documents_scores_the_best_of_the_pooled_results():
    def bm25(df, tf, length):  # The pool is a's first two and b's first two: 9 words in 4 texts.
        return (
            math.log(1 + (4 - df + 0.5) / (df + 0.5)) * 2.2 * tf / (tf + 1.2 * (0.25 + 0.75 * length / 2.25))
        )

    scores, rounds, _ = select("top-documents:results=2", "cat fish")
    assert scores == pytest.approx([bm25(4, 1, 4) + bm25(1, 2, 4), bm25(4, 1, 1), 0])
    assert rounds == [["cat fish"]]


@pytest.mark.parametrize(
    ("method", "outcome", "reason"),
    [
        ("count-based", Results(["x"]), "no hit count"),
        ("count-based", Results([]), None),
        ("count-based", Results(["x"], total=1, partial="shut"), "a probe's answer was partial: shut"),
        ("lightweight-probes", SourceError("down"), "a probe failed: down"),
        ("top-documents", Results(["x"], titles=[""]), "no titles or snippets"),
    ],
)
def test_a_collection_that_cannot_be_ranked_is_named(method, outcome, reason):
    _, _, prober = select(
        method, "cat", lambda name, *rest: outcome if name == "b" else matching(name, *rest)
    )
    assert prober.unranked == ({"b": reason} if reason else {})


def test_the_unranked_are_asked_without_taking_a_place():
    selection = with_unranked(Selection(np.array([3, 0, 2, 4, 1]), np.zeros(5), 2), "abcde", {"d", "b"})
    assert (selection.order.tolist(), selection.chosen) == ([0, 2, 3, 1, 4], 4)


def test_probes_must_be_declared():
    with pytest.raises(InputError, match=r"Need\.PROBES"):
        SelectionRequest(toy.ANALYZER.query("cat"), toy.small(), 1).probing()
