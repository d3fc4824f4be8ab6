"""The sample's vectors, and the means to compare a query or a result with them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from ...core.errors import EmbedderError
from .embedder import Embedder, Vectors

_QUERIES_REMEMBERED = 256


class SampleEmbeddings:
    """`vectors` has a unit row for each CSI row. If `strict`, a failing embedder is an error."""

    def __init__(self, embedder: Embedder, vectors: Vectors, strict: bool = False) -> None:
        self.embedder = embedder
        self.vectors = vectors
        self._strict = strict
        self._query = lru_cache(_QUERIES_REMEMBERED)(lambda text: embedder.queries([text])[0])

    def query(self, query: object) -> Vectors | None:
        """The vector of a query or of its text; None if the embedder failed."""
        try:
            return self._query(getattr(query, "text", query))
        except EmbedderError:
            if self._strict:
                raise
            return None

    def documents(self, texts: Sequence[str]) -> Vectors:
        """A unit row for each text; NaN if the embedder failed."""
        try:
            return self.embedder.documents(texts)
        except EmbedderError:
            if self._strict:
                raise
            return np.full((len(texts), self.vectors.shape[1]), np.nan, np.float32)


def document_texts(documents: pa.Table) -> list[str]:
    """What is embedded of each row: its title and text."""
    pairs = zip(documents["title"].to_pylist(), documents["text"].to_pylist(), strict=True)
    return [f"{title}\n{text}" if title else text for title, text in pairs]
