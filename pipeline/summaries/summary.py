"""The summary, which is all that a broker knows about its collections before a query."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..retrieval.analysis import Analyzer
from ..retrieval.embeddings.sample_vectors import SampleEmbeddings
from ..retrieval.index import InvertedIndex
from .csi import SampleIndex
from .lexicon import Lexicon


@dataclass(frozen=True)
class Summary:
    """What sampling learned about the collections. Methods find it at `request.summary`.

    Attributes:
        analyzer: Turns text into the terms that `lexicon` and `csi` use.
        lexicon: Term statistics of each collection.
        csi: The centralized sample index, which scores sampled and other documents on one scale.
        meaning: The sample's embeddings, for a method with `uses_embedder = True`; None without an embedder.
        surrogates: Under a summary method that cuts documents, an index of what it kept; else None. Its
            rows go collection by collection, as many for each as `lexicon.documents` says.

    Example:
        The estimated number of each collection's documents that hold a word:

        >>> def holding(summary, word):
        ...     counts = summary.lexicon.df(summary.analyzer.terms(word))[0]
        ...     counts *= summary.sizes / summary.lexicon.documents.clip(1)
        ...     return dict(zip(summary.collections, counts))
    """

    analyzer: Analyzer
    lexicon: Lexicon
    csi: SampleIndex
    meaning: SampleEmbeddings | None = None
    surrogates: InvertedIndex | None = None

    @property
    def collections(self) -> tuple[str, ...]:
        """The collections' names. Every array by collection, and a selector's scores, are in this order."""
        return self.lexicon.collections

    @property
    def sizes(self) -> Floats:
        """The estimated number of documents in each collection."""
        return self.lexicon.sizes

    @property
    def scale(self) -> Floats:
        """Each collection's size over its sample size. It scales counts from `csi`, not from `lexicon`."""
        return self.sizes / np.maximum(self.csi.sample_sizes, 1)
