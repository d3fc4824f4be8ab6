"""The training queries and their judgments."""

from pipeline.experiments.stages.dataset import analysed_queries
from pipeline.experiments.stages.log import log_dataset_in, log_judgments, write_log
from pipeline.retrieval.analysis import Query
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus, Queries


class Log(Stage):
    """The queries that methods learn from, whatever the number of folds."""

    stage = "log"
    uses = ("max_queries",)
    described_by = ("train_topics",)

    def upstream(self) -> list[Stage]:
        return [Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        log = self.locate_input(log_dataset_in) if self.context.input("log") else None
        write_log(draft, log, Queries.of(self.context).artifact, self.settings.max_queries)

    def analysed(self) -> list[Query]:
        """The training queries."""
        return analysed_queries(self.artifact, self.settings.language, None)


class LogJudgments(Stage):
    """The judgments of --train-topics."""

    stage = "log-qrels"
    described_by = ("train_qrels",)

    def upstream(self) -> list[Stage]:
        log = Log.of(self.context)
        return [log, Corpus.of(self.context)] if self.context.input("corpus") else [log]

    def build(self, draft: Draft) -> None:
        corpus = Corpus.of(self.context).artifact if self.context.input("corpus") else None
        draft.write("judgments", log_judgments(draft, self.locate_input(log_dataset_in), corpus))
