"""The embeddings of the sampled documents, with the embedder that makes comparable ones for other texts."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from ...core.errors import EmbedderError
from .embedder import Embedder, Vectors

_QUERY_CACHE_SIZE = 256


class SampleEmbeddings:
    """The sample's embeddings. `vectors` has a row of length 1 for each row of the CSI.

    If `strict`, a failure of the embedder is raised as an error.
    """

    def __init__(self, embedder: Embedder, vectors: Vectors, strict: bool = False) -> None:
        self.embedder = embedder
        self.vectors = vectors
        self._strict = strict
        self._query = lru_cache(_QUERY_CACHE_SIZE)(lambda text: embedder.queries([text])[0])

    def query(self, query: object) -> Vectors | None:
        """Return the vector of a query or of a query's text, or None if the embedder failed."""
        try:
            return self._query(getattr(query, "text", query))
        except EmbedderError:
            if self._strict:
                raise
            return None

    def documents(self, texts: Sequence[str]) -> Vectors:
        """Return a vector of length 1 for each text, or rows of NaN if the embedder failed."""
        try:
            return self.embedder.documents(texts)
        except EmbedderError:
            if self._strict:
                raise
            return np.full((len(texts), self.vectors.shape[1]), np.nan, np.float32)


def document_texts(documents: pa.Table) -> list[str]:
    """Return the text to embed for each row, which is its title followed by its text."""
    pairs = zip(documents["title"].to_pylist(), documents["text"].to_pylist(), strict=True)
    return [f"{title}\n{text}" if title else text for title, text in pairs]
