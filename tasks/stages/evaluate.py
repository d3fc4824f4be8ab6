"""The measures of merged and central runs, and the recall of a selection."""

from functools import cached_property

from pipeline.experiments.stages.evaluate import write_cost, write_metrics, write_selection_recall
from pipeline.store.draft import Draft

from .base import LAST, Stage
from .central import Central, Hybrid
from .dataset import Judgments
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


class Evaluate(Stage):
    """The merged run's measures and costs."""

    priority = LAST
    stage = "evaluate"
    uses = ("measures",)

    def upstream(self) -> list[Stage]:
        held = [SelectionRecall.of(self.context)] if self.context.method("selector").sets_own_number else []
        return [Merge.of(self.context), Judgments.of(self.context), *held]

    def build(self, draft: Draft) -> None:
        merge = Merge.of(self.context).artifact
        write_metrics(draft, merge, Judgments.of(self.context).artifact, self.settings)
        write_cost(draft, merge, Select.of(self.context).artifact, Csi.of(self.context).sizes())


class EvaluateCentral(Stage):
    """The central run's measures."""

    priority = LAST
    stage = "evaluate"
    uses = ("measures",)

    def upstream(self) -> list[Stage]:
        return [Central.of(self.context), Judgments.of(self.context)]

    def build(self, draft: Draft) -> None:
        central = Central.of(self.context).artifact
        write_metrics(draft, central, Judgments.of(self.context).artifact, self.settings)


class EvaluateHybrid(EvaluateCentral):
    """The central hybrid run's measures."""

    def upstream(self) -> list[Stage]:
        return [Hybrid.of(self.context), Judgments.of(self.context)]

    def build(self, draft: Draft) -> None:
        hybrid = Hybrid.of(self.context).artifact
        write_metrics(draft, hybrid, Judgments.of(self.context).artifact, self.settings)
