"""The samples of simulated collections."""

from pipeline.experiments.stages.sample import pilot_size, write_samples
from pipeline.experiments.stages.simulated import SimulatedTestbed
from pipeline.experiments.stages.testbed import AnswerFormat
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
        write_samples(draft, self.context, self.testbed(AnswerFormat()), pilot)

    def testbed(self, answers: AnswerFormat) -> SimulatedTestbed:
        """The collections that are sampled."""
        index = Index.of(self.context)
        return SimulatedTestbed(
            index.artifact, self.settings.language, answers.hide_scores, answers.snippet_words, index.embedder
        )

    @property
    def _pilot(self) -> "Sample | None":
        """A smaller sample, whose estimates share out the budget."""
        if self.settings.allocation not in ("proportional", "vocabulary"):
            return None
        return Sample.of(self.context.changed(allocation="equal", sample_size=pilot_size(self.settings)))
