"""The adaptive merger with an embedder, against arithmetic by hand."""

from statistics import mean

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.core.source import Document
from pipeline.merging.base import MERGERS
from pipeline.merging.costs import merge_with_cost
from tests.pipeline.merging.adaptive.embedder import cosine, embedded
from tests.pipeline.merging.uneven import SAMPLED, Fetcher, request, results, scores, text

LISTS = [results("b", [100, 26, 101, 102]), results("a", [110, 3, 111])]
KEYS = [100, 26, 101, 102, 110, 3, 111]
LONG_LISTS = [results("b", range(100, 130)), results("a", range(200, 230))]


def semantic_score(document):
    cosines = sorted(map(cosine, SAMPLED))
    return (cosine(document) - mean(cosines)) / (mean(cosines[-5:]) - mean(cosines))


def flat(method, lists=LISTS, **options):
    return np.concatenate(scores(method, *lists, **options))


def test_a_score_is_the_mean_of_those_by_words_and_by_meaning():
    summary, given = embedded()
    expected = (flat("adaptive:feedback=false") + [semantic_score(text(key)) for key in KEYS]) / 2
    assert flat("adaptive", summary=summary) == pytest.approx(expected, abs=1e-5)
    assert sorted(given) == sorted(text(key) for key in KEYS if key >= len(SAMPLED))


def test_the_budget_goes_to_the_first_downloads_and_the_rest_keep_the_mean_gap():
    summary, given = embedded()
    fetch = Fetcher()
    got = flat("adaptive:encodings=2,rounds=1", summary=summary, fetch=fetch)
    first = fetch.rounds[0][:2]
    assert given == [text(key) for key in first]
    words = dict(zip(KEYS, flat("adaptive:feedback=false"), strict=True))
    known = {key: semantic_score(text(key)) for key in [26, 3, *first]}
    gap = mean(known[key] - words[key] for key in known)
    expected = [(words[key] + known.get(key, words[key] + gap)) / 2 for key in KEYS]
    assert got == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "downloads", "encodings"),
    [("", 30, 30), (",encodings=7", 20, 7), (",downloads=9", 9, 9), (",downloads=50", 50, 30)],
)
def test_both_budgets_hold_and_are_counted(settings, downloads, encodings):
    summary, given = embedded()
    merger = MERGERS.parse(f"adaptive:top=60{settings}")
    _, cost = merge_with_cost(merger, request(*LONG_LISTS, summary=summary), 10)
    assert (cost.downloads, cost.encodings, len(given)) == (downloads, encodings, encodings)


def test_meaning_steers_the_downloads():
    by_words = Fetcher()
    by_both = Fetcher()
    flat("adaptive:downloads=24", LONG_LISTS, fetch=by_words)
    flat("adaptive:downloads=24", LONG_LISTS, fetch=by_both, summary=embedded()[0])
    assert by_words.rounds[0] == by_both.rounds[0]
    assert by_words.rounds != by_both.rounds


@pytest.mark.parametrize("role", ["query", "document"])
def test_a_failing_embedder_leaves_the_scores_by_words(role):
    assert flat("adaptive", summary=embedded(role)[0]) == pytest.approx(flat("adaptive"))


def test_nothing_is_encoded_after_the_deadline():
    summary, given = embedded()
    merge_with_cost(MERGERS.parse("adaptive"), request(*LISTS, summary=summary), 10, deadline=0)
    assert given == []


def test_a_snippet_is_not_encoded_as_the_document():
    summary, given = embedded()

    def extracts(pairs, _):
        return [Document(id, "cat", is_extract=True) for _, id in pairs]

    flat("adaptive", summary=summary, fetch=extracts)
    assert given == []


def test_a_negative_budget_is_refused():
    with pytest.raises(InputError, match="encodings must be 0 or more"):
        MERGERS.parse("adaptive:encodings=-1")
