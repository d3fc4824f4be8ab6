"""The measures of merged and central runs, and the recall of a selection."""

from functools import cached_property
from pathlib import Path
from typing import ClassVar

from pipeline.experiments.stages.duplicates import write_duplicates
from pipeline.experiments.stages.evaluate import (
    write_cost,
    write_metrics,
    write_selection_recall,
    write_unjudged_metrics,
)
from pipeline.store.draft import Draft

from .base import LAST, Stage
from .central import Central, Hybrid
from .dataset import Judgments, Queries
from .merge import Merge
from .select import Select
from .summary import Csi
from .train import MergedTop


class SelectionRecall(Stage):
    """The recall of a selection, against searching every collection. --folds shares those searches."""

    stage = "held"

    def upstream(self) -> list[Stage]:
        return [Select.of(self.context), self._top]

    def build(self, draft: Draft) -> None:
        write_selection_recall(draft, Select.of(self.context).artifact, self._top.examples())

    @cached_property
    def _top(self) -> MergedTop:
        return MergedTop.untrained(self.context.changed(train_topics="").with_inputs({"log": ""}))


class Duplicates(Stage):
    """The sets of ids that are copies of one page."""

    stage = "duplicates"

    def build(self, draft: Draft) -> None:
        settings = self.locate_input(lambda context: context.settings)
        write_duplicates(draft, Path(settings.duplicates), settings.encoding)


class _EvaluateRun(Stage):
    """The measures of a run."""

    priority = LAST
    stage = "evaluate"
    uses = ("measures",)
    described_by = ("duplicates",)
    ranking: ClassVar[type[Stage]]
    """The stage that holds the run."""

    def upstream(self) -> list[Stage]:
        duplicates = [Duplicates.of(self.context)] if self.context.input("duplicates") else []
        central = [self._central] if self._central and self.ranking is not Central else []
        return [self.ranking.of(self.context), Judgments.of(self.context), *duplicates, *central]

    @property
    def _central(self) -> Central | None:
        """Without judgments, a run is compared with the central one."""
        is_needed = not self.context.is_judged and self.context.input("corpus")
        return Central.of(self.context) if is_needed else None

    def build(self, draft: Draft) -> None:
        ranking = self.ranking.of(self.context).artifact
        if not self.context.is_judged:
            ids = Queries.of(self.context).artifact.read("queries")["query_id"][: self.settings.max_queries]
            central = self._central.artifact if self._central else None
            write_unjudged_metrics(draft, ranking, central, ids.to_pylist())
            return
        duplicates = Duplicates.of(self.context).artifact if self.context.input("duplicates") else None
        write_metrics(draft, ranking, Judgments.of(self.context).artifact, duplicates, self.settings)


class Evaluate(_EvaluateRun):
    """The merged run's measures and costs."""

    ranking = Merge

    def upstream(self) -> list[Stage]:
        held = [SelectionRecall.of(self.context)] if self.context.method("selector").sets_own_number else []
        return [*super().upstream(), *held]

    def build(self, draft: Draft) -> None:
        super().build(draft)
        merge, select, judgments = (kind.of(self.context).artifact for kind in (Merge, Select, Judgments))
        write_cost(draft, merge, select, judgments, Csi.of(self.context).sizes())


class EvaluateCentral(_EvaluateRun):
    """The central run's measures."""

    ranking: ClassVar[type[Stage]] = Central


class EvaluateHybrid(EvaluateCentral):
    """The central hybrid run's measures."""

    ranking = Hybrid
