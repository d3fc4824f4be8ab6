"""The embedder, which adds prefixes, batching and checks to any function from texts to vectors."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...core.errors import EmbedderError, TextRefused

Vectors = NDArray[np.float32]
Role = Literal["query", "document"]
Encode = Callable[[list[str], Role], Any]
_BYTES_PER_WORD = 16
"""A token has at least one byte, so the default of 512 words never passes the usual limit of 8,192 tokens."""
_TRIAL_TEXT = "a short text"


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
    on_refusal: Callable[[TextRefused], None] | None = field(default=None, compare=False, repr=False)
    """If set, a document that is refused gets a row of NaN and is reported to this, and fails no other."""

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
        return self._stacked([self._batch(texts[start : start + self.batch], role) for start in starts])

    def _batch(self, texts: list[str], role: Role, width: int = 0) -> Vectors:
        """The texts' vectors. A refused batch is halved until the texts at fault are found."""
        try:
            return self._checked([self._cut(text, role) for text in texts], role)
        except TextRefused as error:
            if role == "query" or self.on_refusal is None:
                raise
            width = width or self._checked([_TRIAL_TEXT], role).shape[1]  # Raises if nothing is accepted.
            if len(texts) == 1:
                self.on_refusal(error)
                return np.full((1, width), np.nan, np.float32)
        half = len(texts) // 2
        return self._stacked([self._batch(part, role, width) for part in (texts[:half], texts[half:])])

    def _cut(self, text: str, role: Role) -> str:
        """Cut a text with few spaces. Stored vectors are found by the text as it was before this cut."""
        prefix = self.query_prefix if role == "query" else self.document_prefix
        most = max(self.max_words * _BYTES_PER_WORD, len(prefix.encode()) + _BYTES_PER_WORD)
        return text[:most].encode()[:most].decode(errors="ignore")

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
            raise TextRefused(f"embedder {self} failed: {type(error).__name__}: {reason}") from error
        if vectors.shape[:-1] != (len(texts),) or not vectors.size:
            raise EmbedderError(
                f"embedder {self} gave shape {vectors.shape} for {len(texts)} texts; expected a row for each"
            )
        if not np.isfinite(vectors).all():
            raise TextRefused(f"embedder {self} gave NaN or infinity")
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        return (vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32)
