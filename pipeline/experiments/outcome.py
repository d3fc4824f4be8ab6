"""One finished experiment: its settings and its artifacts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from ..core.settings import Settings
from ..store.artifact import Artifact, read_joined
from .context import Context
from .planning import training_cost
from .reports.significance import System

CENTRAL = "central"
"""The label of the central index's row."""
HYBRID = "central-hybrid"
"""The label of the central index that ranks by words and meaning."""
CENTRALS = (CENTRAL, HYBRID)
SAMPLING_COSTS = ("documents", "searches", "downloads", "bytes")


@dataclass(frozen=True)
class Outcome:
    """A finished experiment. For a central index or recorded lists, `samples` is empty."""

    context: Context
    artifacts: Mapping[str, Artifact]
    """By stage. A live source's sample is under `sample:NAME`; a grid adds `evaluate:select` and so on."""
    samples: Sequence[Artifact] = ()
    documents: float = 0
    largest_samples: Sequence[Artifact] = ()
    """The larger of the samples for selection and for merging. The smaller one is a prefix of it."""
    all_samples: Sequence[Artifact] = ()
    """The samples of both sizes, and their pilot samples."""
    lineage: Sequence[Artifact] = ()
    """Every artifact that it was made from, each once."""

    @property
    def settings(self) -> Settings:
        """With every default filled in."""
        return self.context.settings

    @property
    def ranking(self) -> Artifact:
        """The artifact that holds the run."""
        return next(self.artifacts[name] for name in ("merge", "hybrid", "central") if name in self.artifacts)

    @property
    def metrics(self) -> pa.Table:
        """The measures, query by query."""
        return self.artifacts["evaluate"].read("metrics")

    @property
    def cost(self) -> pa.Table:
        """The costs, query by query."""
        return self.artifacts["evaluate"].read("cost")

    @property
    def sampled_share(self) -> float:
        """The share of all documents that any sample took."""
        return self._sampled_documents / max(self.documents, 1)

    @property
    def sampling_cost(self) -> dict[str, int]:
        """The documents that sampling took, and its requests and bytes, over all collections."""
        spent = read_joined(self.largest_samples, "collections").to_pydict()
        return {name: sum(spent[name]) for name in SAMPLING_COSTS} | {"documents": self._sampled_documents}

    @cached_property
    def training_cost(self) -> dict[str, int]:
        """The training queries, and the requests and bytes spent on them. Empty if no method learned."""
        return training_cost(self.lineage)

    @property
    def trained(self) -> list[str]:
        """The cost of training as a line of text, if there was any training."""
        line = "trained on {queries} queries, with {searches} searches and {downloads} downloads"
        return [line.format(**self.training_cost)] if self.training_cost else []

    @cached_property
    def _sampled_documents(self) -> int:
        taken = read_joined(self.all_samples, "documents", ["collection", "doc_id"]).to_pydict()
        return len(set(zip(taken["collection"], taken["doc_id"], strict=True)))

    @property
    def sampled(self) -> str:
        """The share of documents that was sampled, as a line of text."""
        if self.settings.runs:
            return f"{self.settings.collections} collections of recorded lists: no samples, no central index"
        return f"sampled {self.sampled_share:.1%} of {self.documents:.0f} documents"


def system_of(label: str, outcomes: Sequence[Outcome]) -> System:
    """A table's row, from one experiment under each seed."""
    first = outcomes[0]
    metrics = [outcome.metrics for outcome in outcomes]
    if "merge" not in first.artifacts:
        return System(label, metrics, [])
    costs = [outcome.cost for outcome in outcomes]
    return System(label + first.context.marks, metrics, costs, first.sampled_share if first.samples else None)
