"""The split of the corpus into collections."""

from typing import Any

from pipeline.core.errors import InputError
from pipeline.experiments.stages.partition import partition_request, write_partition
from pipeline.store.artifact import ANY
from pipeline.store.draft import Draft

from .base import Stage
from .dataset import Corpus, Judgments
from .terms import Terms


class Partition(Stage):
    """A partitioner is keyed by, and given, only the settings that it reads."""

    stage = "partition"
    uses = ("partition", "collections", "skew", "seed")
    covers = ("federation", "runs")  # It exists only while both are unset.

    def parameters(self) -> dict[str, Any]:
        own = super().parameters()
        if not self.context.method("partition").sized:
            own["collections"] = int(self.context.input("most_collections") or 0) or None
        if self.context.choice("partition").ignores("seed"):
            own["seed"] = ANY
        return own

    def upstream(self) -> list[Stage]:
        if self.settings.federation:
            raise InputError("true statistics, oracles and these measures need a corpus, not --federation")
        first = Terms.of(self.context) if self._uses_terms else Corpus.of(self.context)
        return [first, Judgments.of(self.context)] if self._uses_judgments else [first]

    def build(self, draft: Draft) -> None:
        own = self.keyed
        terms = Terms.of(self.context).artifact if self._uses_terms else None
        seed = 0 if own["seed"] == ANY else own["seed"]
        request = partition_request(Corpus.of(self.context).artifact, terms, own["collections"] or 0, seed)
        judgments = Judgments.of(self.context).artifact if self._uses_judgments else None
        write_partition(draft, self.context.method("partition"), request, self.settings.skew, judgments)

    @property
    def _uses_terms(self) -> bool:
        return bool(self.context.method("partition").uses_terms)

    @property
    def _uses_judgments(self) -> bool:
        return self.settings.skew in ("relevant", "nonrelevant")
