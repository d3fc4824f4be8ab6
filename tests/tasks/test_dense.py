"""Dense engines and the central hybrid, in whole experiments."""

import json
import zlib

import numpy as np
import pytest

import fedmerge
from pipeline.retrieval.hybrid import _scaled

BOTH = {"dataset": "set", "engines": "bm25 dense", "merger": "rrf", "selector": "all", "depth": 10}


def embed(texts):
    vectors = np.zeros((len(texts), 64))
    for row, text in enumerate(texts):
        for word in text.split():
            vectors[row] += np.random.default_rng(zlib.crc32(word.encode())).normal(size=64)
    return vectors


class SeesMeaning(fedmerge.Merger):
    uses_embedder = True

    def score(self, request):
        request.notes["fallback"] = request.summary.meaning is None
        return [-np.arange(len(one.ids), dtype=float) for one in request.lists]


def test_a_dense_engine_needs_an_embedder(here):
    with pytest.raises(fedmerge.InputError, match="dense needs --embedder"):
        fedmerge.run(**BOTH)


@pytest.mark.slow
def test_one_corpus_in_both_engines(here):
    result = fedmerge.run(**BOTH, embedder=embed, partition="overlap:rate=1", collections=2)
    lexical, dense = result.load("index", "collections").to_pylist()
    assert lexical["documents"] == dense["documents"] == 200
    lists = [
        row for row in result.load("search", "lists").to_pylist() if row["collection"] == dense["collection"]
    ]
    assert {(row["results"], row["total"]) for row in lists} == {(10, None)}

    texts = [json.loads(line)["text"] for line in (here.dataset / "corpus.jsonl").read_text().splitlines()]
    vectors = embed(texts)
    cosines = vectors @ vectors[3] / np.linalg.norm(vectors, axis=1) / np.linalg.norm(vectors[3])
    rows = result.load("search", "results").to_pylist()
    found = [row for row in rows if (row["query_id"], row["collection"]) == ("003", dense["collection"])]
    assert [int(row["doc_id"]) for row in found] == np.argsort(-cosines)[:10].tolist()

    result.save("out")
    assert result.systems[:2] == ["central", "central-hybrid"]
    # A query of stop words finds nothing by words, but something by meaning.
    assert "012 Q0" in (here.folder / "out/central-hybrid.trec").read_text()
    assert "012 Q0" not in (here.folder / "out/central.trec").read_text()


@pytest.mark.slow
def test_words_only_keeps_the_embedder_from_the_merger(here):
    settings = BOTH | {"merger": SeesMeaning(), "embedder": embed, "collections": 4}
    for words_only in (False, True):
        cost = fedmerge.run(**settings, words_only=words_only).load("merge", "cost")
        assert set(cost["fallback"].to_pylist()) == {words_only}


@pytest.mark.slow
def test_a_comparison_has_the_hybrid_row_and_cooperative_methods_work(here):
    settings = BOTH | {"merger": ["rrf", "cori:cooperative=true"], "embedder": embed, "collections": 4}
    result = fedmerge.compare(**settings, baseline="central-hybrid")
    assert len(result.systems) == 4
    result.save("out")
    assert "central-hybrid" in (here.folder / "out/report.html").read_text()


def test_the_hybrid_scale():
    # The mean is 4, and the best five have a mean of 5.4.
    scores = np.array([0.0, 1, 2, 3, 4, 6, 12])
    assert _scaled(scores) == pytest.approx((scores - 4) / 1.4)
    assert not _scaled(np.ones(3)).any()
