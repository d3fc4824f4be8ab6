"""The vectors of the samples."""

from pipeline.experiments.stages.embeddings import with_meaning, write_sample_vectors
from pipeline.store.draft import Draft
from pipeline.summaries.summary import Summary

from .base import Stage
from .summary import Csi


class SampleVectors(Stage):
    """Built only for a method that declares `uses_embedder`."""

    stage = "embeddings"
    uses = ("embedder",)

    def upstream(self) -> list[Stage]:
        return [Csi.of(self.context)]

    def build(self, draft: Draft) -> None:
        write_sample_vectors(draft, self.context.embedder, Csi.of(self.context).samples())

    def added_to(self, summary: Summary) -> Summary:
        """The summary with these vectors."""
        return with_meaning(summary, self.context.embedder, self.artifact)
