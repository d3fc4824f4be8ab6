"""The measures of the merged run and of the central one."""

from pipeline.experiments.stages.evaluate import write_cost, write_metrics
from pipeline.store.draft import Draft

from .base import LAST, Stage
from .central import Central
from .dataset import Judgments
from .held import Held
from .merge import Merge
from .select import Select
from .summary import Csi


class Evaluate(Stage):
    """The merged run's measures and costs."""

    priority = LAST
    stage = "evaluate"
    uses = ("measures",)

    def upstream(self) -> list[Stage]:
        held = [Held.of(self.context)] if self.context.method("selector").sets_own_number else []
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
