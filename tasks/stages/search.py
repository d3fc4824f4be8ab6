"""The answers of the chosen collections."""

from typing import Any

from pipeline.experiments.stages.expansion import Expanding
from pipeline.experiments.stages.global_idf import global_idf_notes
from pipeline.experiments.stages.search import write_results
from pipeline.selection.expansion import expands
from pipeline.store.draft import Draft

from .asking import Asking, at_query_time
from .base import Stage
from .dataset import Queries
from .select import Select
from .summary import Csi, Stats, for_selection


class Search(Asking):
    """What the chosen collections answer."""

    stage = "search"

    def parameters(self) -> dict[str, Any]:
        if not self._expands:
            return super().parameters()
        return super().parameters() | {
            "expansion": self.settings.expansion,
            "csi_model": self.settings.csi_model,
        }

    def upstream(self) -> list[Stage]:
        return [Select.of(self.context), Queries.of(self.context)]

    def build(self, draft: Draft) -> None:
        testbed = at_query_time(self.context)
        select = Select.of(self.context).artifact
        expanding = self._expanding() if self._expands else None
        draft.notes += global_idf_notes(self.settings)
        write_results(
            draft, testbed, select, Queries.of(self.context).artifact, self.settings.depth, expanding
        )

    @property
    def _expands(self) -> bool:
        return expands(self.context.method("expansion"))

    def _expanding(self) -> Expanding:
        """From the samples that selection saw."""
        described = for_selection(self.context)
        summary = Csi.of(described).summary(Stats.of(described), self.settings.csi_model)
        return Expanding(self.context.method("expansion"), summary, Queries.of(self.context).analysed())
