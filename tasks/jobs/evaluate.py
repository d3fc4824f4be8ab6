"""Jobs that run one experiment and print its results."""

from typing import Any, ClassVar

from pipeline.core.errors import InputError
from pipeline.core.method import parse_value
from pipeline.experiments.merger_result import measures_text
from pipeline.experiments.planning import for_job, refuse_runs
from pipeline.store.artifact import write_parquet
from pipeline.store.store import Store

from ..experiment import merger_result, merger_stages, outcome_of
from ..plan import noting_unused_flags, plan
from ..running import announce_cached, announce_notes, preload
from ..stages.base import Stage, lineage
from ..stages.quality import SampleQuality, SampleTopics, SelectionQuality
from .base import Option, SettingsJob


class _ExperimentJob(SettingsJob):
    out: Any = Option("", "Folder to write the results to: measures and, for a merger, runs and costs")

    def last_stages(self) -> list[Stage]:
        raise NotImplementedError

    def show(self) -> str:
        raise NotImplementedError

    def plan(self) -> list[Stage]:
        given = for_job(self.context(), self.out)
        self.planned = plan(given)
        announce_notes(noting_unused_flags(given, self.planned, self.last_stages()).notes)
        # List every stage, since Luigi does not check the requirements of a complete task for damage.
        stages = lineage(self.last_stages())
        announce_cached(stages, self.started)
        preload(stages)
        return stages

    def run(self) -> None:
        Store(self.planned.settings.data_dir).sweep()
        print(f"\n{self.show()}", flush=True)


class EvaluateMerger(_ExperimentJob):
    """Run the whole experiment, beside CORI merging and a central index.

    Each flag is an argument, with _ for -. `fedmerge.run` takes the same and returns the result.

    Example:
        >>> luigi.build([EvaluateMerger(dataset="cranfield", merger="adaptive", depth=10)])  # doctest: +SKIP
    """

    def last_stages(self) -> list[Stage]:
        """The evaluation of each row."""
        return list(merger_stages(self.planned).values())

    def show(self) -> str:
        """Write --out, and give the table."""
        result = merger_result(self.planned)
        if self.out:
            result.save(self.out)
        return str(result)


class _MeasuringJob(_ExperimentJob):
    measured: ClassVar[type[Stage]]
    shown: ClassVar[str]
    """The settings whose values are printed."""
    shown_if_set: ClassVar[str] = ""

    def measuring_stage(self) -> Stage:
        return self.measured.of(self.planned)

    def last_stages(self) -> list[Stage]:
        self.mention_unused_measures("which ranks no documents and has measures of its own")
        return [self.measuring_stage()]

    def show(self) -> str:
        outcome = outcome_of(self.measuring_stage())
        if self.out:
            write_parquet(outcome.metrics, self.out_folder(outcome.settings.data_dir) / "metrics.parquet")
        also_shown = [name for name in self.shown_if_set.split() if getattr(outcome.settings, name)]
        return measures_text(outcome, [*self.shown.split(), *also_shown])


class EvaluateSelector(_MeasuringJob):
    """Measure how well a selector ranks the collections.

    Each flag is an argument, with _ for -.

    Example:
        >>> luigi.build([EvaluateSelector(dataset="cranfield", selector="redde")])  # doctest: +SKIP
    """

    measured = SelectionQuality
    shown = "partition collections sample_size selector top_collections seed"


class EvaluateSampler(_MeasuringJob):
    """Measure how well the samples describe their collections.

    Each flag is an argument, with _ for -.

    Example:
        >>> luigi.build([EvaluateSampler(dataset="cranfield", probes="df")])  # doctest: +SKIP
    """

    measured = SampleQuality
    shown = "partition collections sample_size allocation sampler probes stopping size_estimator seed"
    shown_if_set = "max_probes probe_documents"
    lda_topics: Any = Option(
        0, "Also measure topical KL, with this many LDA topics per collection (slow; needs the extra lda)"
    )

    def measuring_stage(self) -> Stage:
        """The topics are fitted only if they are asked for."""
        topics = parse_value(str(self.lda_topics), int, "--lda-topics")
        if not topics:
            return super().measuring_stage()
        if topics <= 1:
            raise InputError(f"--lda-topics must be at least 2, not {topics}")
        return SampleTopics(context=self.planned, lda_topics=topics)

    def plan(self) -> list[Stage]:
        """Recorded lists are refused before they are read."""
        refuse_runs(self.context(), "EvaluateSampler")
        return super().plan()
