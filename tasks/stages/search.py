"""The answers of the chosen collections."""

from typing import Any

from pipeline.experiments.stages.search import QueryExpander, global_idf_notes, write_results
from pipeline.selection.expansion import expands
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Queries
from .querying import QueryStage
from .select import Select
from .summary import Csi, Stats


class Search(QueryStage):
    """What the chosen collections answer."""

    stage = "search"

    def parameters(self) -> dict[str, Any]:
        if not expands(self.context.method("expansion")):
            return super().parameters()
        return super().parameters() | {
            "expansion": self.settings.expansion,
            "csi_model": self.settings.csi_model,
        }

    def upstream(self) -> list[Stage]:
        return [Select.of(self.context), Queries.of(self.context), *self.planning_statistics]

    def build(self, draft: Draft) -> None:
        testbed = self.planning_testbed()
        select = Select.of(self.context).artifact
        expanding = self._expanding() if self._expands else None
        draft.notes += global_idf_notes(self.settings)
        write_results(
            draft, testbed, select, Queries.of(self.context).artifact, self.settings.depth, expanding
        )

    @property
    def _expands(self) -> bool:
        return "expansion" in self.keyed

    def _expanding(self) -> QueryExpander:
        """From the samples that selection saw."""
        described = self.context.for_selection()
        summary = Csi.of(described).summary(Stats.of(described), self.settings.csi_model)
        return QueryExpander(self.context.method("expansion"), summary, Queries.of(self.context).analysed())
