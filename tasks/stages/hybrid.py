"""The central hybrid baseline, and its measures."""

from pipeline.experiments.stages.central import write_hybrid
from pipeline.experiments.stages.evaluate import write_metrics
from pipeline.store.draft import Draft

from .base import Stage
from .central import Central
from .corpus_vectors import CorpusVectors
from .dataset import Corpus, Judgments, Queries
from .evaluate import EvaluateCentral
from .terms import Terms


class Hybrid(Stage):
    """The whole corpus, ranked by words and meaning."""

    stage = "hybrid"
    uses = Central.uses

    def upstream(self) -> list[Stage]:
        return [Terms.of(self.context), Queries.of(self.context), CorpusVectors.of(self.context)]

    def build(self, draft: Draft) -> None:
        corpus = Corpus.of(self.context).artifact
        terms = Terms.of(self.context).artifact
        queries = Queries.of(self.context).analysed()
        embedded = CorpusVectors.of(self.context)
        write_hybrid(draft, self.settings, corpus, terms, queries, embedded.vectors(), embedded.embedder)


class EvaluateHybrid(EvaluateCentral):
    """The central hybrid run's measures."""

    def upstream(self) -> list[Stage]:
        return [Hybrid.of(self.context), Judgments.of(self.context)]

    def build(self, draft: Draft) -> None:
        hybrid = Hybrid.of(self.context).artifact
        write_metrics(draft, hybrid, Judgments.of(self.context).artifact, self.settings)
