"""The embedder, which adds prefixes, batching and checks to any function from texts to vectors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...core.errors import EmbedderError

Vectors = NDArray[np.float32]
Role = Literal["query", "document"]
Encode = Callable[[list[str], Role], Any]


@dataclass(frozen=True)
class Embedder:
    """Turns each text into a vector of length 1. `key` covers everything that determines the vectors."""

    label: str
    key: str
    encode: Encode = field(compare=False, repr=False)
    query_prefix: str = ""
    document_prefix: str = ""
    batch: int = 32
    max_words: int = 512
    earlier_keys: Callable[[], Iterable[str]] = field(default=tuple, compare=False, repr=False)
    """Gives the keys under which an earlier release may have stored the same vectors."""
    changed_at: float = field(default=0.0, compare=False, repr=False)
    """Vectors that were stored under an earlier key before this time may be another model's."""

    def __str__(self) -> str:
        return self.label

    def queries(self, texts: Sequence[str]) -> Vectors:
        """Embed the texts as queries."""
        return self._embed([self._prepared(self.query_prefix, text) for text in texts], "query")

    def documents(self, texts: Sequence[str]) -> Vectors:
        """Embed the texts as documents."""
        return self._embed([self._prepared(self.document_prefix, text) for text in texts], "document")

    def _prepared(self, prefix: str, text: str) -> str:
        words = text.split(maxsplit=self.max_words)
        if len(words) > self.max_words:
            text = text[: -len(words[-1])].rstrip()
        # Servers refuse an empty text, and tokenizers a lone surrogate.
        return prefix + (text.encode(errors="replace").decode() if words else ".")

    def _embed(self, texts: list[str], role: Role) -> Vectors:
        starts = range(0, len(texts), self.batch)
        return self._stacked([self._checked(texts[start : start + self.batch], role) for start in starts])

    def _stacked(self, blocks: Sequence[Vectors]) -> Vectors:
        if len({block.shape[-1] for block in blocks}) > 1:
            raise EmbedderError(f"embedder {self} gave vectors of different lengths")
        return np.vstack(blocks) if blocks else np.zeros((0, 0), np.float32)

    def _checked(self, texts: list[str], role: Role) -> Vectors:
        try:
            vectors = np.asarray(self.encode(texts, role), np.float64)
        except EmbedderError:
            raise
        except Exception as error:  # A user's function may raise anything.
            reason = " ".join(str(error).split())
            raise EmbedderError(f"embedder {self} failed: {type(error).__name__}: {reason}") from error
        if vectors.shape[:-1] != (len(texts),) or not vectors.size:
            raise EmbedderError(
                f"embedder {self} gave shape {vectors.shape} for {len(texts)} texts; expected a row for each"
            )
        if not np.isfinite(vectors).all():
            raise EmbedderError(f"embedder {self} gave NaN or infinity")
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        return (vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32)
