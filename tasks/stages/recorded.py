"""The stages that take the place of others under --runs."""

from collections.abc import Mapping
from functools import partial

from pipeline.experiments.stages.dataset import dataset_in, judgments_of
from pipeline.experiments.stages.log import log_dataset_in, log_judgments
from pipeline.experiments.stages.recorded import (
    RecordedTestbed,
    known_ids,
    listed_pairs,
    recorded_files,
    with_listed_ids,
    write_recorded,
)
from pipeline.experiments.stages.search import answer_format
from pipeline.experiments.stages.testbed import AnswerFormat, Testbed
from pipeline.store.artifact import Artifact
from pipeline.store.draft import Draft

from .base import UNDER_RUNS, Stage
from .dataset import Judgments, Queries
from .index import Partition
from .summary import Csi, Stats
from .train import Log, LogJudgments


class Runs(Stage):
    """The recorded run of each collection. It replaces the stages `Partition`, `Csi` and `Stats`."""

    stage = "runs"
    covers = ("runs", "federation", "encoding")  # It exists only under --runs; its digest has the encoding.
    described_by = ("runs", "encoding")

    def upstream(self) -> list[Stage]:
        queries = Queries.of(self.context)
        return [queries, Log.of(self.context)] if self.context.input("log") else [queries]

    def build(self, draft: Draft) -> None:
        queries = [stage.artifact for stage in self.upstream()]
        files, known = self.locate_input(recorded_files), self.locate_input(known_ids)
        write_recorded(draft, files, self.settings.encoding, queries, known)

    def testbed(self, answers: AnswerFormat | None = None) -> Testbed:
        """The collections that were recorded."""
        return RecordedTestbed(self.artifact, (answers or answer_format(self.settings)).hide_scores)

    def sizes(self) -> Mapping[str, float]:
        """The same size for each collection, in order."""
        return self.testbed(AnswerFormat()).true_sizes()

    def samples(self) -> list[Artifact]:
        """Nothing is sampled."""
        return []

    def summary(self, stats: Stage, model: str) -> None:
        """There is none, and planning refuses the methods that read one."""


class ListedJudgments(Judgments):
    """The judgments, matched with the queries and with the documents in the lists."""

    def upstream(self) -> list[Stage]:
        return [Queries.of(self.context), Runs.of(self.context)]

    def build(self, draft: Draft) -> None:
        queries, runs = (stage.artifact for stage in self.upstream())
        dataset, results = self.locate_input(dataset_in), partial(listed_pairs, runs)
        judged = judgments_of(dataset, queries, None, self.settings.max_queries, draft.notes, results)
        draft.write("judgments", with_listed_ids(judged, runs, draft.notes.append))


class ListedLogJudgments(LogJudgments):
    """The judgments of --train-topics, matched with the documents in the lists."""

    def upstream(self) -> list[Stage]:
        return [Log.of(self.context), Runs.of(self.context)]

    def build(self, draft: Draft) -> None:
        judged = log_judgments(draft, self.locate_input(log_dataset_in), None)
        draft.write("judgments", with_listed_ids(judged, Runs.of(self.context).artifact, draft.notes.append))


UNDER_RUNS.update({Partition: Runs, Csi: Runs, Stats: Runs})
UNDER_RUNS.update({Judgments: ListedJudgments, LogJudgments: ListedLogJudgments})
