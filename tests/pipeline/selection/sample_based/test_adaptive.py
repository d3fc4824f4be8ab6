"""The selector `adaptive`, against values computed independently."""

import json
from math import exp, log, sqrt

import pytest

from pipeline.selection.sample_based.adaptive import FEATURE_NAMES, WEIGHTS_FILE, features
from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import (
    DOCUMENTS,
    KNOWN,
    RANKED,
    SAMPLES,
    SCALE,
    SIZES,
    by_collection,
    df,
    documents_above,
    normalized,
    select,
)


def adaptive_features():
    central = [
        (SCALE[name] / (20 + documents_above(rank) + SCALE[name] / 2), name) for rank, _, name in RANKED
    ]
    sampled = [(1 / rank, name) for rank, _, name in RANKED]
    beliefs = [uneven.cori(name) - 0.4 for name in SAMPLES]
    idf = {term: log((len(DOCUMENTS["all"]) + 1) / (df(term, "all") + 0.5)) for term in KNOWN}
    held = [sum(idf[term] for term in KNOWN if df(term, name)) for name in SAMPLES]
    return {
        "central_rank_votes": [log(votes + 0.02) for votes in by_collection(central)],
        "csi_rank_votes": [log(votes + 0.05) for votes in by_collection(sampled)],
        "likelihood": [uneven.likelihood(name) / sqrt(5) for name in SAMPLES],
        "cori_belief": [belief / max(beliefs) for belief in beliefs],
        "term_coverage": [weight / sum(idf.values()) for weight in held],
        "log_size": [log(size + 1) for size in SIZES.values()],
    }


def test_adaptive_weighs_each_feature_by_the_weight_of_its_name():
    expected = adaptive_features()
    for name, column in zip(FEATURE_NAMES, features(uneven.request()).T, strict=True):
        assert column == pytest.approx(expected[name]), name
    weights = json.loads(WEIGHTS_FILE.read_text())["weights"]
    odds = [exp(sum(weights[name] * expected[name][at] for name in weights)) for at in range(len(SAMPLES))]
    assert select("adaptive").scores == pytest.approx(normalized(odds))
