"""The adaptive selector's features, with and without an embedder."""

import json
from math import exp, log
from statistics import mean, pstdev

import numpy as np
import pytest

from pipeline.selection.base import SelectionRequest
from pipeline.selection.sample_based import adaptive as selector
from pipeline.selection.sample_based.adaptive import features
from tests import toy
from tests.pipeline.merging.adaptive.embedder import cosine, embedded
from tests.pipeline.merging.uneven import QUERY, SAMPLED, SAMPLES, SIZES, SUMMARY

CAT = toy.ANALYZER.query("cat")


def test_votes():
    # The CSI hits stand for 5, 5 and 50 documents, at estimated central ranks 2.5, 7.5 and 35.
    table = features(SelectionRequest(CAT, toy.small(), 1))
    assert table[:, 0] == pytest.approx([log(5 / 22.5 + 5 / 27.5 + 0.02), log(50 / 55 + 0.02)])
    assert table[:, 1] == pytest.approx([log(1.5 + 0.05), log(1 / 3 + 0.05)])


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
