"""The measures of a selection and of samples."""

from functools import cached_property
from pathlib import Path
from typing import Any

import luigi

from pipeline.experiments.stages.gains import (
    GRADED_DEPTH,
    Gains,
    graded_precisions,
    stored_gains,
    write_selection_qrels,
    write_top_results,
)
from pipeline.experiments.stages.sample_quality import lda_version, write_sample_quality, write_sample_topics
from pipeline.experiments.stages.select import CENTRAL_TOP, central_counts
from pipeline.experiments.stages.selection_quality import (
    by_central_top,
    by_judgments,
    by_matches,
    cutoffs_of,
    with_gains,
    write_selection_quality,
)
from pipeline.experiments.stages.testbed import AnswerFormat
from pipeline.store.artifact import ANY
from pipeline.store.draft import Draft

from .analysis import Terms
from .base import Stage
from .central import Central
from .dataset import Judgments, Queries
from .index import Index, Partition
from .querying import QueryStage
from .sample import Sample
from .select import Select
from .summary import Csi, Stats


class TopResults(QueryStage):
    """Every collection's top ten for each judged query, which --grade-weights turns into gains."""

    stage = "top-results"

    def upstream(self) -> list[Stage]:
        stages = [kind.of(self.context) for kind in (Csi, Partition, Queries, Judgments)]
        return [*stages, *self.planning_statistics]

    def build(self, draft: Draft) -> None:
        testbed = self.planning_testbed(AnswerFormat())
        inputs = (kind.of(self.context).artifact for kind in (Partition, Queries, Judgments))
        write_top_results(draft, testbed, *inputs)


class SelectionQrels(Stage):
    """The gains that --selection-qrels gives, matched with the queries and the collections."""

    stage = "selection-qrels"
    described_by = ("selection_qrels",)

    def upstream(self) -> list[Stage]:
        return [Queries.of(self.context), Partition.of(self.context)]

    def build(self, draft: Draft) -> None:
        settings = self.locate_input(lambda context: context.settings)
        queries, partition = (stage.artifact for stage in self.upstream())
        write_selection_qrels(draft, Path(settings.selection_qrels), settings.encoding, queries, partition)


class SelectionQuality(Stage):
    """Measures a selection against each collection's relevant, centrally top and matching documents."""

    stage = "evaluate"
    uses = ("grade_weights",)

    def upstream(self) -> list[Stage]:
        stages = [Select.of(self.context), Partition.of(self.context), Judgments.of(self.context)]
        stages += filter(None, [self._graded])
        return stages if self.settings.runs else [*stages, self._central]

    def build(self, draft: Draft) -> None:
        select = Select.of(self.context).artifact
        partition = Partition.of(self.context).artifact
        cutoffs = cutoffs_of(partition, self.settings.top_collections or 1)
        measured = list(by_judgments(select, partition, Judgments.of(self.context).artifact, cutoffs))
        if not self.settings.runs:
            central = central_counts(partition, self._central.artifact)
            measured += by_central_top(select, partition, central, cutoffs)
            queries = Queries.of(self.context).analysed()
            measured += by_matches(select, partition, Terms.of(self.context).artifact, queries, cutoffs)
        if self._graded:
            measured = with_gains(measured, select, partition, self._gains(self._graded), cutoffs)
        write_selection_quality(draft, measured)

    def _gains(self, graded: Stage) -> Gains:
        if isinstance(graded, SelectionQrels):
            return stored_gains(graded.artifact)
        judgments = Judgments.of(self.context).artifact
        return graded_precisions(graded.artifact, judgments, self.settings.grade_weights)

    @cached_property
    def _graded(self) -> Stage | None:
        """The stage that the collections' gains come from, if they have any."""
        if self.context.input("selection-qrels"):
            return SelectionQrels.of(self.context)
        if not self.settings.grade_weights:
            return None
        plain = self.context.for_selection().changed(depth=GRADED_DEPTH, hide_scores=False, snippet_words=0)
        return TopResults.of(plain)

    @cached_property
    def _central(self) -> Central:
        """The baseline's run, or a deeper one where that is too short."""
        return Central.of(self.context.changed(run_depth=max(self.settings.run_depth, CENTRAL_TOP)))


class SampleQuality(Stage):
    """Measures the samples against the collections' true statistics."""

    stage = "evaluate"
    uses = ("max_queries",)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"representation": ANY}

    def upstream(self) -> list[Stage]:
        return [self._full, self._sampled, Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        sampled = self._sampled.artifact
        full = self._full.artifact
        queries = Queries.of(self.context).analysed()
        write_sample_quality(draft, Sample.of(self.context).artifact, sampled, full, queries)

    @property
    def _sampled(self) -> Stats:
        return Stats.of(self.context.changed(representation="samples"))

    @cached_property
    def _full(self) -> Stats:
        """The true statistics, which no summary method has changed."""
        return Stats.of(self.context.using(summary="plain").changed(representation="full"))


class SampleTopics(Stage):
    """The measures of the samples with topical KL divergence, built only for --lda-topics."""

    stage = "evaluate"
    uses = ("seed",)
    lda_topics: Any = luigi.IntParameter(description="The number of topics in each collection")

    def parameters(self) -> dict[str, Any]:
        own = {"lda_topics": self.lda_topics, "scikit-learn": lda_version()}
        return SampleQuality.of(self.context).parameters() | super().parameters() | own

    def upstream(self) -> list[Stage]:
        return [kind.of(self.context) for kind in (SampleQuality, Sample, Index)]

    def build(self, draft: Draft) -> None:
        quality, sample, index = (stage.artifact for stage in self.upstream())
        write_sample_topics(draft, quality, sample, index, self.settings, self.lda_topics)
