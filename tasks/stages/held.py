"""The recall that a selector with a promise achieves."""

from functools import cached_property

from pipeline.experiments.stages.selection_recall import write_held
from pipeline.store.draft import Draft

from .base import Stage
from .select import Select
from .train import MergedTop


class Held(Stage):
    """The test queries go to every collection too. Under --folds, training has already paid for that."""

    stage = "held"

    def upstream(self) -> list[Stage]:
        return [Select.of(self.context), self._top]

    def build(self, draft: Draft) -> None:
        write_held(draft, Select.of(self.context).artifact, self._top.examples())

    @cached_property
    def _top(self) -> MergedTop:
        return MergedTop.by_own_means(self.context.changed(train_topics="").with_inputs({"log": ""}))
