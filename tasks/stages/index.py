"""The collections' own indexes."""

from pipeline.experiments.stages.index import write_index
from pipeline.retrieval.dense import DENSE
from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.store.draft import Draft

from .base import Stage
from .corpus_vectors import CorpusVectors
from .dataset import Corpus
from .partition import Partition
from .terms import Terms

_DOCUMENTS_PER_PART = 1_000_000
_FEWEST_PARTS = 2
_MOST_PARTS = 8


class Index(Stage):
    """Each part reads the whole corpus once, so there are few."""

    stage = "index"
    uses = ("engines",)

    def upstream(self) -> list[Stage]:
        stages = [Partition.of(self.context), Terms.of(self.context)]
        return [*stages, CorpusVectors.of(self.context)] if self._has_dense else stages

    @property
    def _has_dense(self) -> bool:
        return DENSE in self.settings.engines.split()

    @property
    def embedder(self) -> Embedder | None:
        """The model with which dense engines encode queries; None if there is no dense engine."""
        return CorpusVectors.of(self.context).embedder if self._has_dense else None

    @property
    def parts(self) -> int:
        return min(max(_FEWEST_PARTS, self.context.documents // _DOCUMENTS_PER_PART), _MOST_PARTS)

    def build(self, draft: Draft) -> None:
        corpus, terms, partition = (stage.of(self.context).artifact for stage in (Corpus, Terms, Partition))
        vectors = CorpusVectors.of(self.context).vectors() if self._has_dense else None
        write_index(draft, corpus, terms, partition, self.settings.engines.split(), vectors)
