"""Documents, queries and judgments. Each has its own key, so new judgments rerun only the evaluation."""

from pipeline.experiments.stages.dataset import (
    QuerySource,
    analysed_queries,
    dataset_in,
    write_corpus,
    write_judgments,
    write_queries,
)
from pipeline.retrieval.analysis import Query
from pipeline.store.draft import Draft

from .base import Stage


class Corpus(Stage):
    """The documents."""

    stage = "corpus"
    described_by = ("dataset", "corpus", "columns", "source_field", "encoding")

    def build(self, draft: Draft) -> None:
        write_corpus(draft, self.locate_input(dataset_in))


class Queries(Stage):
    """The topics."""

    stage = "queries"
    described_by = ("dataset", "topics", "topic_columns", "topic_field")

    def build(self, draft: Draft) -> None:
        write_queries(draft, self.locate_input(QuerySource.of))

    def analysed(self) -> list[Query]:
        """The queries that the experiment runs."""
        return analysed_queries(self.artifact, self.settings.language, self.settings.max_queries)


class Judgments(Stage):
    """The judgments, matched with the queries and with the corpus if there is one."""

    stage = "judgments"
    uses = ("max_queries",)
    described_by = ("qrels", "qrels_columns", "split", "grades")

    def upstream(self) -> list[Stage]:
        queries = Queries.of(self.context)
        return [queries, Corpus.of(self.context)] if self.context.input("corpus") else [queries]

    def build(self, draft: Draft) -> None:
        queries = Queries.of(self.context).artifact
        corpus = Corpus.of(self.context).artifact if self.context.input("corpus") else None
        write_judgments(draft, self.locate_input(dataset_in), queries, corpus, self.settings.max_queries)
