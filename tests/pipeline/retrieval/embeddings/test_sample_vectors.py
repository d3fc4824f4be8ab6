"""The embeddings that a method finds at `summary.meaning`."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import EmbedderError
from pipeline.retrieval.analysis import Analyzer
from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.retrieval.embeddings.sample_vectors import SampleEmbeddings, document_texts

VECTORS = np.ones((3, 2), np.float32)


def test_a_query_is_encoded_once_as_an_object_or_as_text():
    calls = []
    embedder = Embedder("mine", "k", lambda texts, role: calls.append((*texts, role)) or [[0, 2]])
    meaning = SampleEmbeddings(embedder, VECTORS)
    assert meaning.query(Analyzer().query("Cats")).tolist() == meaning.query("Cats").tolist() == [0, 1]
    assert meaning.documents(["Dogs"]).tolist() == [[0, 1]]
    assert calls == [("Cats", "query"), ("Dogs", "document")]


def test_a_failure_is_raised_only_if_strict():
    failing = Embedder("mine", "k", lambda texts, role: 1 / 0)
    lenient, strict = SampleEmbeddings(failing, VECTORS), SampleEmbeddings(failing, VECTORS, strict=True)
    assert lenient.query("a") is None
    missing = lenient.documents(["a"])
    assert (missing.shape, missing.dtype, np.isnan(missing).all()) == ((1, 2), np.float32, True)
    for call in (strict.query, strict.documents):
        with pytest.raises(EmbedderError, match="mine failed: ZeroDivisionError: division by zero"):
            call("a")


def test_a_title_goes_before_its_text():
    assert document_texts(pa.table({"title": ["T", ""], "text": ["a", "b"]})) == ["T\na", "b"]
