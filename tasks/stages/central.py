"""The central baselines, which search the whole corpus as one index."""

from pipeline.experiments.stages.central import write_central, write_hybrid
from pipeline.store.draft import Draft

from .analysis import CorpusVectors, Terms
from .base import Stage
from .dataset import Corpus, Queries


class Central(Stage):
    """The central run. It ranks from the corpus's term counts, so all partitions share it."""

    stage = "central"
    uses = ("csi_model", "run_depth", "max_queries", "exclude_self")

    def upstream(self) -> list[Stage]:
        return [Terms.of(self.context), Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        corpus = Corpus.of(self.context).artifact
        terms = Terms.of(self.context).artifact
        write_central(draft, self.context, corpus, terms, Queries.of(self.context).analysed())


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
