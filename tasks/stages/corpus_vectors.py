"""The corpus's vectors, for dense engines and the central hybrid."""

from pipeline.experiments.stages.embeddings import read_vectors, write_vectors
from pipeline.retrieval.embeddings.embedder import Embedder, Vectors
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus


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
