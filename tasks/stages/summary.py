"""The centralized sample index, the term statistics and the vectors of the samples."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.experiments.stages.embeddings import with_meaning, write_sample_vectors
from pipeline.experiments.stages.search import answer_format
from pipeline.experiments.stages.summary import (
    note_large_samples,
    read_summary,
    write_csi,
    write_full_statistics,
    write_sampled_statistics,
)
from pipeline.experiments.stages.testbed import AnswerFormat, Testbed
from pipeline.store.artifact import Artifact
from pipeline.store.draft import Draft
from pipeline.summaries.summary import Summary

from .base import Stage
from .index import Index
from .sample import Sample

if TYPE_CHECKING:
    from .live import LiveCensus, LiveSample


class Csi(Stage):
    """The centralized sample index. Later stages treat simulated and live collections alike."""

    stage = "csi"
    uses = ("language",)

    def upstream(self) -> "Sequence[Sample | LiveSample]":
        if not self.settings.federation:
            return [Sample.of(self.context)]
        from .live import LiveSample  # The drivers of live sources are slow to import.

        return LiveSample.of_each_source(self.context)

    def code_files(self) -> list[Path]:
        # A live sample's key holds no code, so this key covers the code that searches live sources.
        return [*super().code_files(), *self.upstream()[0].code_files()]

    def build(self, draft: Draft) -> None:
        write_csi(draft, self.samples(), self.settings.language)
        note_large_samples(draft, self.samples(), self.sizes())

    def samples(self) -> list[Artifact]:
        """The artifacts that hold the samples, in the order of the collections."""
        return [stage.artifact for stage in self.upstream()]

    def testbed(self, answers: AnswerFormat | None = None) -> Testbed:
        """The collections that were sampled. By default they answer as the experiment's settings say."""
        return self.upstream()[0].testbed(answers or answer_format(self.settings))

    def sizes(self) -> Mapping[str, float]:
        """The number of documents in each collection, in order. It is for reports, never for a method."""
        return self.testbed(AnswerFormat()).true_sizes()

    def summary(self, stats: "Stats", model: str) -> Summary:
        """This index under a retrieval model, with those statistics."""
        language = self.settings.language
        return read_summary(self.samples(), self.artifact, stats.artifact, language, model)


class Stats(Stage):
    """Term statistics from the samples, or from the whole collections."""

    stage = "stats"
    uses = ("representation", "summary")

    def upstream(self) -> list[Stage]:
        if self.settings.representation != "full":
            return [Csi.of(self.context)]
        if not self.settings.federation:
            return [Index.of(self.context)]
        return [Csi.of(self.context), *self._censuses]

    def code_files(self) -> list[Path]:
        of_census = self._censuses[0].code_files() if self._censuses else []  # Its key holds no code either.
        return [*super().code_files(), *of_census]

    def build(self, draft: Draft) -> None:
        method = self.context.method("summary")
        language = self.settings.language
        counted = self.upstream()[0]
        if not isinstance(counted, Csi):
            write_full_statistics(draft, counted.artifact, language, method)
            return
        true = {name: own for census in self._censuses for name, own in census.statistics().items()}
        write_sampled_statistics(draft, counted.artifact, counted.samples(), language, method, true)

    @property
    def _censuses(self) -> "list[LiveCensus]":
        if not (self.settings.federation and self.settings.representation == "full"):
            return []
        from .live import LiveCensus

        return LiveCensus.of_each_source(self.context)


class SampleVectors(Stage):
    """The vectors of the sampled documents, built only for a method that declares `uses_embedder`."""

    stage = "embeddings"
    uses = ("embedder",)

    def upstream(self) -> list[Stage]:
        return [Csi.of(self.context)]

    def build(self, draft: Draft) -> None:
        write_sample_vectors(draft, self.context.embedder, Csi.of(self.context).samples())

    def added_to(self, summary: Summary) -> Summary:
        """The summary with these vectors."""
        return with_meaning(summary, self.context.embedder, self.artifact)
