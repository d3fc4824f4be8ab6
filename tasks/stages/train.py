"""The stages of training. Searching and merging are apart from fitting, so that all learners share them."""

from contextlib import closing
from functools import cached_property
from typing import Any, ClassVar

from pipeline.experiments.context import Context, substitute_merger
from pipeline.experiments.stages.answers import TrainingAnswers, write_answers, write_merged_top
from pipeline.experiments.stages.dataset import analysed_queries
from pipeline.experiments.stages.log import log_dataset_in, log_judgments, write_log
from pipeline.experiments.stages.train import read_examples, write_models
from pipeline.learning.base import Example
from pipeline.learning.learner import JUDGMENTS, reads_lists, reads_merged_top
from pipeline.retrieval.analysis import Query
from pipeline.store.draft import Draft

from .base import Stage, query_parts
from .dataset import Corpus, Judgments, Queries
from .querying import QueryStage
from .summary import Csi, SampleVectors, Stats


class Log(Stage):
    """The queries that methods learn from, whatever the number of folds."""

    stage = "log"
    uses = ("max_queries", "language")
    described_by = ("train_topics",)

    def upstream(self) -> list[Stage]:
        return [Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        log = self.locate_input(log_dataset_in) if self.context.input("log") else None
        queries = Queries.of(self.context).artifact
        write_log(draft, log, queries, self.settings.max_queries, self.settings.language)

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


class Answers(QueryStage):
    """What every collection answers to every training query."""

    stage = "answers"

    def upstream(self) -> list[Stage]:
        return [Csi.of(self.context.for_selection()), Log.of(self.context), *self.planning_statistics]

    def build(self, draft: Draft) -> None:
        testbed = self.planning_testbed()
        write_answers(draft, testbed, Log.of(self.context).artifact, self.settings.depth)


class _TrainingStage(Stage):
    """A stage that hands the training queries to a method, with the summary that it has at query time."""

    role: ClassVar[str]
    """The setting that names the method."""

    def parameters(self) -> dict[str, Any]:
        if self.settings.federation or not self._answers:
            return super().parameters()
        # The key of `answers` treats None as the default length, but with None the method sees no text.
        return super().parameters() | {"snippet_words": self.settings.snippet_words}

    def upstream(self) -> list[Stage]:
        described = [Csi.of(self._sampled), Stats.of(self.context.for_selection()), *self._vectors]
        return [*described, self._answers or Log.of(self.context)]

    @property
    def _method(self) -> Any:
        return self.context.method(self.role)

    @property
    def _answers(self) -> Answers | None:
        return Answers.of(self.context)

    @property
    def _sampled(self) -> Context:
        return self.context.for_selection() if self.role == "selector" else self.context

    @cached_property
    def _vectors(self) -> list[SampleVectors]:
        return [SampleVectors.of(self._sampled)] if self.context.embeds_for(self.role) else []

    def _answered(self) -> TrainingAnswers:
        stats = Stats.of(self.context.for_selection())
        summary = Csi.of(self._sampled).summary(stats, self.settings.csi_model)
        for vectors in self._vectors:
            summary = vectors.added_to(summary)
        answers = self._answers.artifact if self._answers else None
        names = summary.collections if summary else list(Csi.of(self._sampled).sizes())
        return TrainingAnswers(Log.of(self.context).analysed(), names, summary, answers)


class MergedTop(_TrainingStage):
    """The top of all the answers to each training query."""

    stage = "merged-top"
    role = "merger"
    uses = ("merger", "language", "csi_model", "near_duplicates", "exclude_self", "words_only")

    @classmethod
    def untrained(cls, context: Context) -> "MergedTop":
        """The merged top by the experiment's merger, or by a default if that one learns or is privileged."""
        substitute = substitute_merger(context.method("merger"), bool(context.settings.runs))
        return cls.of(context.using(merger=substitute) if substitute else context)

    @property
    def parts(self) -> int:
        return query_parts(self.context)

    def build(self, draft: Draft) -> None:
        with closing(Csi.of(self.context).testbed()) as testbed:
            write_merged_top(draft, self.context, self._answered(), testbed)

    def examples(self) -> list[Example]:
        """Each query with its lists and their merged top."""
        return read_examples(self._answered(), self.settings, self.artifact, None)


class _Train(_TrainingStage):
    """A method's models. The key has only what the method declares."""

    stage = "train"

    def upstream(self) -> list[Stage]:
        return [*super().upstream(), *filter(None, [self._merged_top, self._judgments])]

    def build(self, draft: Draft) -> None:
        answered = self._answered()
        merged = self._merged_top.artifact if self._merged_top else None
        judgments = self._judgments.artifact if self._judgments else None
        examples = read_examples(answered, self.settings, merged, judgments)
        write_models(draft, self._method, self.settings, answered, examples)

    @property
    def _answers(self) -> Answers | None:
        return Answers.of(self.context) if reads_lists(self._method) else None

    @cached_property
    def _merged_top(self) -> MergedTop | None:
        if not reads_merged_top(self._method):
            return None
        can_rescore = self._method.uses_rescored_top and not self.settings.runs
        if can_rescore and not self.context.method("merger").uses_summary:
            return MergedTop.of(self.context.using(merger="adaptive"))
        return MergedTop.untrained(self.context)

    @cached_property
    def _judgments(self) -> Stage | None:
        if self._method.learns_from != JUDGMENTS:
            return None
        return LogJudgments.of(self.context) if self.settings.train_topics else Judgments.of(self.context)


_FITTING = ("folds", "seed", "language", "csi_model", "exclude_self", "words_only")


class TrainSelector(_Train):
    """The selector's models."""

    role = "selector"
    uses = ("selector", *_FITTING)


class TrainMerger(_Train):
    """The merger's models."""

    role = "merger"
    uses = ("merger", *_FITTING)
