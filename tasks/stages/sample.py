"""The samples of simulated collections."""

from pipeline.experiments.stages.sample import pilot_size, write_samples
from pipeline.experiments.stages.search import shown_words
from pipeline.experiments.stages.simulated import SimulatedTestbed
from pipeline.store.draft import Draft

from .base import Stage
from .index import Index

_PARTS_PER_INDEX_PART = 2


class Sample(Stage):
    """All collections in one artifact."""

    stage = "sample"
    uses = (
        "sample_size",
        "allocation",
        "sampler",
        "max_probes",
        "probe_documents",
        "probes",
        "stopping",
        "size_estimator",
        "seed",
    )

    def upstream(self) -> list[Stage]:
        return [Index.of(self.context), self._pilot] if self._pilot else [Index.of(self.context)]

    @property
    def parts(self) -> int:
        if self.settings.allocation == "growth":  # The collections compete for each document.
            return 0
        return _PARTS_PER_INDEX_PART * Index.of(self.context).parts

    def build(self, draft: Draft) -> None:
        pilot = self._pilot.artifact if self._pilot else None
        write_samples(draft, self.context, Index.of(self.context).artifact, pilot)

    def testbed(self) -> SimulatedTestbed:
        """The collections that were sampled."""
        settings = self.settings
        index = Index.of(self.context).artifact
        return SimulatedTestbed(
            index, settings.language, settings.hide_scores, shown_words(settings), self.context.embedder
        )

    @property
    def _pilot(self) -> "Sample | None":
        """A smaller sample, whose estimates share out the budget."""
        if self.settings.allocation not in ("proportional", "vocabulary"):
            return None
        return Sample.of(self.context.changed(allocation="equal", sample_size=pilot_size(self.settings)))
