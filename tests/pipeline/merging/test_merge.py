import gc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.core.errors import InputError
from pipeline.core.method import Need
from pipeline.core.source import Results, Source
from pipeline.merging.base import MERGERS, Merger
from pipeline.merging.merge import merge, result_lists
from pipeline.retrieval.engine import Engine
from tests import toy
from tests.pipeline.merging.cases import GRADES, SUMMARY, Fetcher, request
from tests.pipeline.merging.judged import model_of

VARIANTS = "ssl:pooled=true ssl:downloads=true cori:cooperative=true bayes:ranks=true sdm:norm=regression"
METHODS = [*MERGERS.members, *VARIANTS.split(), "combmin:weighted=true,norm=zscore"]
METHODS += ["cori:raw=true,selected=true", "mem:beta=1.5", "condorcet:weighted=true"]
HITS = st.dictionaries(st.integers(0, 12), st.integers(-3, 3), max_size=10)


def keys(lists, merged):
    return [int(lists[n].keys[at]) for n, at in zip(merged.lists, merged.positions, strict=True)]


@pytest.mark.parametrize("method", METHODS)
@given(
    HITS,
    HITS,
    st.sampled_from(["cat cow", None]),
    st.sampled_from(["cat", "zebra", "the"]),
    st.integers(1, 9),
)
def test_every_document_appears_once(method, a, b, text, query, limit):
    lists = [
        toy.results(name, list(hits), sorted(hits.values(), reverse=True), [k if k < 4 else -1 for k in hits])
        for name, hits in (("a", a), ("b", b))
    ]

    def merged(lists, limit=None):
        made = replace(request(*lists, fetch=Fetcher(text)), query=toy.ANALYZER.query(query))
        return merge(MERGERS.parse(method), replace(made, model=model_of(method)), limit)

    whole, with_a_failure = merged(lists), [toy.results("a", [], []), *lists]
    assert sorted(keys(lists, whole)) == sorted(a | b)
    assert np.isfinite(whole.scores).all()
    assert (np.diff(whole.scores) <= 0).all()
    assert keys(with_a_failure, merged(with_a_failure, limit)) == keys(lists, whole)[:limit]


LISTS = toy.results("a", [5, 6, 7], [1, 1, 1]), toy.results("b", [8, 5], [1, 1])


def test_ties_go_round_robin():
    assert keys(LISTS, merge(MERGERS.parse("raw"), request(*LISTS))) == [5, 8, 6, 7]


@given(st.lists(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 60)), max_size=40), max_size=5))
def test_the_order_is_that_of_a_plain_sort(hits):
    lists = [toy.results("a", [key for _, key in own], [score for score, _ in own]) for own in hits]
    entries = sorted((-s, at, n, key) for n, own in enumerate(hits) for at, (s, key) in enumerate(own))
    assert keys(lists, merge(MERGERS.parse("raw"), request(*lists))) == list(
        dict.fromkeys(e[3] for e in entries)
    )


def reachable(root):
    """The data that a method could get at by following attributes."""
    seen, pending = {}, [root]
    while pending:
        item = pending.pop()
        if id(item) not in seen and not callable(item):
            seen[id(item)] = item
            pending += gc.get_referents(item)
    return seen.values()


@pytest.mark.parametrize("method", METHODS)
def test_a_merger_gets_only_what_it_declares(method, monkeypatch):
    merger, fetch, given = MERGERS.parse(method), Fetcher(), []
    score = type(merger).score
    monkeypatch.setattr(type(merger), "score", lambda self, made: given.append(made) or score(self, made))
    made = replace(request(*LISTS, fetch=fetch), model=model_of(method))
    made.cooperation.source = toy.source(["cat"])
    merge(merger, made)
    assert any(isinstance(item, Source | Engine) for item in reachable(given)) == (
        merger.mark == "cooperative"
    )
    assert any(item is GRADES for item in reachable(given)) == (merger.mark == "oracle")
    assert (given[0].fetch is not None) == bool(fetch.rounds) == (Need.DOWNLOADS in merger.needed())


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
        merge(faulty(), request(*LISTS))


def test_a_merger_that_needs_samples_says_so():
    with pytest.raises(InputError, match="needs samples"):
        merge(MERGERS.parse("ssl"), replace(request(*LISTS), summary=None))


def test_answers_become_lists():
    first = Results(["a1", "x"], titles=["T", ""], snippets=["s", "t"])
    a, b = result_lists(
        [("a", first, 2.0), ("b", Results(["7"], np.ones(1), identities=["x"]), 1.0)], SUMMARY
    )
    assert (list(a.scores), list(a.sample_rows), a.texts) == ([1, 0.999], [1, -1], ["T\ns", "t"])
    assert (a.title_lengths, b.title_lengths) == ([1, 0], None)
    assert (a.has_scores, b.has_scores, b.texts, b.ids[0], b.keys[0]) == (False, True, None, "7", a.keys[1])


@pytest.mark.parametrize(
    ("threshold", "expected"), [(0, [1, 3, 2, 4]), (0.7, [1, 3, 2, 4]), (0.6, [3, 1, 4])]
)
def test_near_duplicates_collapse_and_pool_their_votes(threshold, expected):
    # Four of six triples are shared; equal but short texts say too little.
    lists = [
        replace(toy.results("a", [1, 2], [2, 1]), texts=["Notes", "one two three four five six seven"]),
        replace(toy.results("b", [3, 4], [2, 1]), texts=["One, two three four five six eight", "Notes"]),
    ]
    assert keys(lists, merge(MERGERS.parse("rrf"), request(*lists), near_duplicates=threshold)) == expected
