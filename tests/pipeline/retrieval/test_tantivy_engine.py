"""BM25 on tantivy."""

import pytest

from pipeline.retrieval.engine import SparseEngine
from pipeline.retrieval.tantivy_engine import TantivyEngine, build_tantivy
from tests import toy
from tests.pipeline.retrieval.corpus import TEXTS


@pytest.mark.parametrize("text", ["dog's -cat: cat", "the"])
def test_our_bm25_is_tantivys(tmp_path, text):
    build_tantivy(tmp_path, toy.counts(TEXTS))
    query = toy.ANALYZER.query(text)
    ours, theirs = (
        SparseEngine(toy.index(TEXTS), "bm25").search(query, 5),
        TantivyEngine(tmp_path).search(query, 5),
    )
    assert list(ours[0]) == list(theirs[0])
    assert ours[1] == pytest.approx(theirs[1], rel=1e-5)
