"""The corpus's term counts and vectors, which all partitions share."""

from pipeline.experiments.stages.embeddings import read_vectors, write_vectors
from pipeline.experiments.stages.terms import write_terms
from pipeline.retrieval.embeddings.embedder import Embedder, Vectors
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus

_FEWEST_DOCUMENTS_TO_SPLIT = 50_000
_DOCUMENTS_PER_SHARD = 200_000


class Terms(Stage):
    """The corpus's term counts. Each part is a shard, and an even number keeps two workers busy."""

    stage = "terms"
    uses = ("language",)

    def upstream(self) -> list[Stage]:
        return [Corpus.of(self.context)]

    @property
    def parts(self) -> int:
        documents = self.context.documents
        pairs = 1 + documents // (2 * _DOCUMENTS_PER_SHARD)
        return 1 if documents < _FEWEST_DOCUMENTS_TO_SPLIT else 2 * pairs

    def build(self, draft: Draft) -> None:
        write_terms(draft, Corpus.of(self.context).artifact, self.settings.language)


class CorpusVectors(Stage):
    """Every document's vector, in corpus order."""

    stage = "corpus_embeddings"
    uses = ("embedder",)

    def upstream(self) -> list[Stage]:
        return [Corpus.of(self.context)]

    def build(self, draft: Draft) -> None:
        write_vectors(draft, self.embedder, Corpus.of(self.context).artifact.read("documents"))

    @property
    def embedder(self) -> Embedder:
        """What made the vectors."""
        embedder: Embedder = self.context.embedder
        return embedder

    def vectors(self) -> Vectors:
        """A unit row for each document."""
        return read_vectors(self.artifact)
