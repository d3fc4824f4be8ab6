"""The samples and the true statistics of a federation's sources."""

from functools import cached_property
from pathlib import Path
from typing import Any

import luigi

from pipeline.broker.federation import load_federation
from pipeline.broker.samples.artifact import LiveSampling
from pipeline.broker.samples.census import CENSUS, Census, refuse_surrogates, true_statistics
from pipeline.experiments.context import Context
from pipeline.experiments.stages.live import LiveTestbed, live_sampling, source_names
from pipeline.experiments.stages.testbed import AnswerFormat
from pipeline.summaries.statistics import Statistics

from .base import Stage


class LiveSample(Stage):
    """One source's sample, under the key that `fedmerge sample` gives it."""

    stage = "sample"
    source: Any = luigi.Parameter(description="The source's name")
    covers = ("federation", "runs")  # It exists only under --federation, and is keyed by its source.
    described_by = ("federation",)

    @classmethod
    def of_each_source(cls, context: Context) -> list["LiveSample"]:
        """In the order of the federation file."""
        return [cls(context=context, source=name) for name in source_names(context)]

    def parameters(self) -> dict[str, Any]:
        return self._sampling.recipe.parameters

    @cached_property
    def key(self) -> str:
        return self._sampling.recipe.key

    def make(self) -> bool:
        return self._sampling.build()

    def testbed(self, answers: AnswerFormat) -> LiveTestbed:
        """This source and the rest of its federation."""
        samples = [stage.artifact for stage in self.of_each_source(self.context)]
        return LiveTestbed(load_federation(Path(self.settings.federation)), samples, answers.depth)

    @property
    def _sampling(self) -> LiveSampling:
        return live_sampling(self.context, self.source)


class LiveCensus(Stage):
    """One source's census, under the key that `fedmerge sample` gives it."""

    stage = CENSUS
    source: Any = luigi.Parameter(description="The source's name")

    @classmethod
    def of_each_source(cls, context: Context) -> list["LiveCensus"]:
        """In the order of the federation file."""
        refuse_surrogates(context.method("summary"))
        return [cls(context=context, source=name) for name in source_names(context)]

    def upstream(self) -> list[Stage]:
        return [LiveSample(context=self.context, source=self.source)]

    @cached_property
    def key(self) -> str:
        return self._census.key

    def make(self) -> bool:
        return self._census.build(load_federation(Path(self.settings.federation)))

    def statistics(self) -> dict[str, Statistics]:
        """The source's, by its name; nothing if it could not give them."""
        return true_statistics([self.artifact])

    @property
    def _census(self) -> Census:
        return Census(self.store, self.source, self.upstream()[0].artifact, self.settings.language)
