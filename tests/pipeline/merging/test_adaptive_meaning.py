"""The adaptive methods with an embedder that counts a few words, against arithmetic by hand."""

import json
from dataclasses import replace
from math import exp, log, sqrt
from statistics import mean, pstdev

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.core.source import Document
from pipeline.merging.base import MERGERS
from pipeline.merging.costs import merge_with_cost
from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.retrieval.embeddings.sample_vectors import SampleEmbeddings
from pipeline.selection.base import SelectionRequest
from pipeline.selection.sample_based import adaptive as selector
from tests import toy
from tests.pipeline.merging.uneven import (
    QUERY,
    SAMPLED,
    SAMPLES,
    SIZES,
    SUMMARY,
    Fetcher,
    request,
    results,
    scores,
    text,
)

SYNONYMS = [("cat", "hen"), ("dog",), ("owl", "bird"), ("cow", "fish")]
LISTS = [results("b", [100, 26, 101, 102]), results("a", [110, 3, 111])]
KEYS = [100, 26, 101, 102, 110, 3, 111]
LONG_LISTS = [results("b", range(100, 130)), results("a", range(200, 230))]


def counts(document):
    return [sum(word in group for word in document.split()) for group in SYNONYMS]


def cosine(document):
    asked = counts(QUERY)
    held = counts(document)
    return np.dot(asked, held) / sqrt(np.dot(asked, asked) * np.dot(held, held))


def by_meaning(document):
    cosines = sorted(map(cosine, SAMPLED))
    return (cosine(document) - mean(cosines)) / (mean(cosines[-5:]) - mean(cosines))


def embedded(fails_on=""):
    """A summary whose embedder fails on each `query` or `document`, and the documents that it was given."""
    given = []

    def encode(texts, role):
        if role == fails_on:
            raise OSError("the model is away")
        given.extend(texts if role == "document" else [])
        return [counts(one) for one in texts]

    vectors = Embedder("counts", "", lambda texts, _: [counts(one) for one in texts]).documents(SAMPLED)
    return replace(SUMMARY, meaning=SampleEmbeddings(Embedder("counts", "", encode), vectors)), given


def flat(method, lists=LISTS, **options):
    return np.concatenate(scores(method, *lists, **options))


def test_a_score_is_the_mean_of_those_by_words_and_by_meaning():
    summary, given = embedded()
    expected = (flat("adaptive") + [by_meaning(text(key)) for key in KEYS]) / 2
    assert flat("adaptive", summary=summary) == pytest.approx(expected, abs=1e-5)
    assert sorted(given) == sorted(text(key) for key in KEYS if key >= len(SAMPLED))


def test_the_budget_goes_to_the_first_downloads_and_the_rest_keep_the_mean_gap():
    summary, given = embedded()
    fetch = Fetcher()
    got = flat("adaptive:encodings=2,rounds=1", summary=summary, fetch=fetch)
    first = fetch.rounds[0][:2]
    assert given == [text(key) for key in first]
    words = dict(zip(KEYS, flat("adaptive"), strict=True))
    known = {key: by_meaning(text(key)) for key in [26, 3, *first]}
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


def selection_request(summary):
    return SelectionRequest(toy.ANALYZER.query(QUERY), summary, 2)


def test_the_selector_s_features_of_meaning():
    owned = [(name, document) for name, sample in SAMPLES.items() for document in sample]
    # Equal cosines may be rounded apart, so the order is that of the stored vectors.
    summary, _ = embedded()
    stored = summary.meaning.vectors @ summary.meaning.query(QUERY)
    central_votes = dict.fromkeys(SAMPLES, 0.02)
    csi_votes = dict.fromkeys(SAMPLES, 0.05)
    above = 0
    for rank, row in enumerate(np.argsort(-stored, kind="stable"), 1):
        name, _ = owned[row]
        stands_for = SIZES[name] / len(SAMPLES[name])
        central_votes[name] += stands_for / (20 + above + stands_for / 2)
        csi_votes[name] += 1 / rank
        above += stands_for
    cosines = list(map(cosine, SAMPLED))
    expected = [
        [
            log(central_votes[name]),
            log(csi_votes[name]),
            (mean(map(cosine, own)) - mean(cosines)) / pstdev(cosines),
        ]
        for name, own in SAMPLES.items()
    ]
    assert selector.embedding_features(selection_request(summary)) == pytest.approx(
        np.array(expected), abs=1e-5
    )


def test_the_selector_has_its_own_weights_for_an_embedder():
    asked = selection_request(embedded()[0])
    weights = json.loads(selector.WEIGHTS_FILE.read_text())["with_embedder"]
    names = selector.FEATURE_NAMES + selector.EMBEDDING_FEATURE_NAMES
    table = np.hstack([selector.features(asked), selector.embedding_features(asked)])
    odds = [exp(sum(weights[name] * value for name, value in zip(names, row, strict=True))) for row in table]
    assert selector.Adaptive().score(asked) == pytest.approx(np.array(odds) / sum(odds))


def test_the_selector_goes_by_words_when_the_embedder_fails():
    failing = selection_request(embedded("query")[0])
    assert selector.Adaptive().score(failing) == pytest.approx(
        selector.Adaptive().score(selection_request(SUMMARY))
    )
