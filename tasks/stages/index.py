"""The split of the corpus into collections, and each collection's index."""

from typing import Any

from pipeline.core.errors import InputError
from pipeline.experiments.stages.index import write_index
from pipeline.experiments.stages.partition import partition_request, write_partition
from pipeline.partitioning.skew import SKEWS_BY_RELEVANCE
from pipeline.retrieval.embeddings.embedder import Embedder
from pipeline.retrieval.engine import DENSE
from pipeline.store.artifact import ANY
from pipeline.store.draft import Draft

from .analysis import CorpusVectors, Terms
from .base import Stage
from .dataset import Corpus, Judgments


class Partition(Stage):
    """The assignment of documents to collections. The key has only the settings that the method reads."""

    stage = "partition"
    uses = ("partition", "collections", "skew", "seed")
    covers = ("federation", "runs")  # It exists only while both are unset.

    def parameters(self) -> dict[str, Any]:
        own = super().parameters()
        if not self.context.method("partition").sized:
            own["collections"] = int(self.context.input("most_collections") or 0) or None
        if self.context.choice("partition").ignores("seed"):
            own["seed"] = ANY
        return own

    def upstream(self) -> list[Stage]:
        if self.settings.federation:
            raise InputError("true statistics, oracles and these measures need a corpus, not --federation")
        first = Terms.of(self.context) if self._uses_terms else Corpus.of(self.context)
        return [first, Judgments.of(self.context)] if self._uses_judgments else [first]

    def build(self, draft: Draft) -> None:
        own = self.keyed
        terms = Terms.of(self.context).artifact if self._uses_terms else None
        seed = 0 if own["seed"] == ANY else own["seed"]
        request = partition_request(Corpus.of(self.context).artifact, terms, own["collections"] or 0, seed)
        judgments = Judgments.of(self.context).artifact if self._uses_judgments else None
        write_partition(draft, self.context.method("partition"), request, self.settings.skew, judgments)

    @property
    def _uses_terms(self) -> bool:
        return bool(self.context.method("partition").uses_terms)

    @property
    def _uses_judgments(self) -> bool:
        return self.settings.skew in SKEWS_BY_RELEVANCE


_DOCUMENTS_PER_PART = 1_000_000
_FEWEST_PARTS = 2
_MOST_PARTS = 8


class Index(Stage):
    """Each collection's index. Every part reads the whole corpus, so there are few parts."""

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
