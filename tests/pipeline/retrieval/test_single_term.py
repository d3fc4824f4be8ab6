"""The fast path for probes returns what a search does, including the order of ties."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.retrieval import single_term
from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.single_term import FastProbeSource
from pipeline.retrieval.tantivy_engine import TantivyEngine, build_tantivy
from tests import toy
from tests.pipeline.retrieval.corpus import WORDS, short_texts


def source(engine, contents):
    ids = np.array([f"d{row}" for row in range(len(contents))], object)
    table = pa.table({"text": contents, "title": [""] * len(contents)})
    return FastProbeSource("toy", engine, ids, lambda: table, toy.ANALYZER)


@pytest.mark.parametrize("ranked_ahead", [0, 10_000])
@pytest.mark.parametrize("model", ["inquery", "lm", "vsm", "bm25", "tantivy"])
def test_a_probe_lists_what_a_search_finds(model, ranked_ahead, tmp_path, monkeypatch):
    monkeypatch.setattr(single_term, "_MOST_POSTINGS_RANKED_IN_ADVANCE", ranked_ahead)
    contents = [*short_texts(150), "pair w0x w1x w2x", "pair", "lone"]
    if model == "tantivy":
        build_tantivy(tmp_path, toy.counts(contents))
    engine = TantivyEngine(tmp_path) if model == "tantivy" else SparseEngine(toy.index(contents), model)
    probed, searched = source(engine, contents), source(engine, contents)
    for word in [*WORDS, "pair", "lone", "zebra", "the", "w1x-w2x", "w3x w3x", ""]:
        results = searched.search(word, 4)
        assert probed._listing(word, 4) == (list(results.ids), list(results.ids), results.total)
    assert probed.meter == searched.meter
