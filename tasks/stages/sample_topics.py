"""The measures of samples, with topical KL."""

from typing import Any

import luigi

from pipeline.experiments.stages.sample_topics import lda_version, write_sample_topics
from pipeline.store.draft import Draft

from .base import Stage
from .index import Index
from .quality import SampleQuality
from .sample import Sample


class SampleTopics(Stage):
    """Built only for --lda-topics."""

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
