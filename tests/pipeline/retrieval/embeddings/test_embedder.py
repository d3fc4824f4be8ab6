"""Prefixes, batches and checks of the embedder."""

from unittest.mock import Mock

import numpy as np
import pytest

from pipeline.core.errors import EmbedderError
from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.retrieval.embeddings.loading import make_embedder


def test_texts_are_prefixed_cut_and_batched():
    calls = []

    def embed(texts):
        calls.append(texts)
        return [[3, 4]] * len(texts)

    embedder = make_embedder({"use": embed, "document_prefix": "d: ", "max_words": 2, "batch": 2})
    assert np.allclose(embedder.documents(["a\nb c d", " ", "e"]), [[0.6, 0.8]] * 3)
    assert calls == [["d: a\nb", "d: ."], ["d: e"]]


@pytest.mark.parametrize("rows", [[1, 2], [[1]], [[1], [1, 2]], [[], []], None, [[1], [np.inf]]])
def test_a_wrong_answer_is_refused(rows):
    with pytest.raises(EmbedderError):
        make_embedder(lambda texts: rows).queries(["a", "b"])


def test_a_text_is_cut_only_if_it_is_too_long_and_is_always_valid():
    calls = []
    embedder = make_embedder({"use": lambda texts: calls.extend(texts) or [[0, 0]] * 3, "max_words": 2})
    vectors = embedder.queries(["a b ", " a b  c", "\ud800"])
    assert calls == ["a b ", " a b", "?"]
    assert (vectors.tolist(), vectors.dtype) == ([[0, 0]] * 3, np.float32)
    assert (embedder.queries([]).shape, embedder.queries([]).dtype) == ((0, 0), np.float32)


@pytest.mark.parametrize(
    ("encode", "message"),
    [
        (lambda texts, role: [[1], [2]], r"^embedder mine gave shape \(2, 1\) for 1 texts"),
        (lambda texts, role: [[1, np.nan]], "^embedder mine gave NaN or infinity$"),
        (Mock(side_effect=OSError("two\n lines")), "^embedder mine failed: OSError: two lines$"),
    ],
)
def test_a_fault_is_described_in_one_line(encode, message):
    with pytest.raises(EmbedderError, match=message):
        Embedder("mine", "k", encode).queries(["a"])
