"""The central run."""

import pyarrow as pa
import pytest

from pipeline.retrieval.central import central_run
from pipeline.retrieval.counts import Shards, to_tables
from pipeline.retrieval.engine import SparseEngine
from tests import toy
from tests.pipeline.retrieval.corpus import UNEVEN, short_texts


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
def test_the_central_run_is_that_of_one_index(model):
    contents = short_texts(120)
    ids = pa.array([f"d{row}" for row in range(120)])
    tables = [to_tables(toy.counts(contents[start:stop]), ids[start:stop]) for start, stop in UNEVEN]
    shards = Shards([vocabulary for vocabulary, _ in tables], lambda number: tables[number][1])
    queries = [toy.ANALYZER.query(text, text) for text in ("w0x", "w1x w5x w1x zebra", "w39x", "zebra")]
    run = central_run(shards, ids, queries, model, 8).to_pylist()
    for query in queries:
        rows, scores, _ = SparseEngine(toy.index(contents), model).search(query, 8)
        own = [(row["doc_id"], row["score"]) for row in run if row["query_id"] == query.id]
        assert own == [(f"d{row}", score) for row, score in zip(rows, scores, strict=True)]
