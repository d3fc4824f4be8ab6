"""The retrieval models' scores and rankings."""

from math import hypot, log

import numpy as np
import pytest

from pipeline.retrieval import models
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.models import best
from tests import toy
from tests.pipeline.retrieval.corpus import TEXTS, short_texts


@pytest.mark.parametrize("matching", [0.5, 0.001])
def test_best_of_many_documents(matching):
    random = np.random.default_rng(0)
    totals = random.integers(1, 5000, 60_000) * (random.random(60_000) < matching) / 7
    matches = np.flatnonzero(totals).tolist()
    rows, scores, count = best(0.4, totals, 100)
    assert rows.tolist() == sorted(matches, key=lambda row: -totals[row])[:100]
    assert (scores.tolist(), count) == ((0.4 + totals[rows]).tolist(), len(matches))


def test_best_of_many_equal_documents():
    rows, _, count = best(0.0, np.ones(60_000), 100)
    assert (rows.tolist(), count) == (list(range(100)), 60_000)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("inquery", 0.4 + 0.6 * (2 / (2 + 0.5 + 1.5 * 3 / 2)) * log(3.5) / log(4) / 2),
        ("lm", log(0.5 * 2 / 3 + 0.5 * 2 / 6) + log(0.5 * 0.5 / 6)),
        ("vsm", (1 + log(2)) / hypot(1 + log(2), 1)),
    ],
)
def test_scores_with_one_unseen_term(model, expected):
    rows, scores, total = SparseEngine(toy.index(TEXTS), model).search(toy.ANALYZER.query("cat zebra"), 5)
    assert (list(rows), total) == ([0], 1)
    assert scores[0] == pytest.approx(expected)


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_a_download_scores_as_it_would_in_the_sample(model):
    csi, query = toy.summary({"a": TEXTS}, [3], model).csi, toy.ANALYZER.query("cat dog dog")
    assert csi.score_texts(query, TEXTS) == pytest.approx(csi.scores(query))


@pytest.mark.parametrize("model", models.MODELS)
def test_joined_postings_score_exactly_as_term_by_term(model, monkeypatch):
    index = toy.index(short_texts(120))
    query = toy.ANALYZER.query("w5x w1x w1x zebra w39x w0x")
    _, joined = models.gains(index, model, query)
    monkeypatch.setattr(models, "_MOST_JOINED_POSTINGS", 0)
    _, by_term = models.gains(index, model, query)
    assert joined.any()
    assert joined.tolist() == by_term.tolist()
