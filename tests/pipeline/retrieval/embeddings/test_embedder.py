"""Prefixes, batches and checks of the embedder."""

import numpy as np
import pytest

from pipeline.core.errors import EmbedderError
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
