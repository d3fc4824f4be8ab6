"""The central baseline."""

from pipeline.experiments.stages.central import write_central
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus, Queries
from .terms import Terms


class Central(Stage):
    """It ranks from the corpus's term counts, so all partitions share it."""

    stage = "central"
    uses = ("csi_model", "run_depth", "max_queries", "exclude_self")

    def upstream(self) -> list[Stage]:
        return [Terms.of(self.context), Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        corpus = Corpus.of(self.context).artifact
        terms = Terms.of(self.context).artifact
        write_central(draft, self.context, corpus, terms, Queries.of(self.context).analysed())
