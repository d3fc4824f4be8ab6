"""The measures of a run, query by query, and its costs."""

from collections.abc import Mapping

import pyarrow as pa

from ...core.settings import Settings
from ...evaluation.measures import deeper_than, evaluate
from ...store.artifact import Artifact
from ...store.draft import Draft
from .select import chosen_collections


def write_metrics(draft: Draft, ranking: Artifact, judgments: Artifact, settings: Settings) -> None:
    """The measures of a merged or a central run."""
    run = ranking.read("run", ["query_id", "doc_id", "rank"], coded=True)
    measures = settings.measures.split()
    if deep := deeper_than(settings.run_depth, measures):
        draft.notes.append(f"--run-depth {settings.run_depth} cuts the run short of {', '.join(deep)}")
    draft.write("metrics", evaluate(run, judgments.read("judgments"), measures, draft.notes.append))


def write_cost(draft: Draft, merge: Artifact, select: Artifact, sizes: Mapping[str, float]) -> None:
    """The merge's costs, with the share of all documents that the chosen collections hold."""
    cost = merge.read("cost")
    searched = dict.fromkeys(cost["query_id"].to_pylist(), 0.0)
    for row in chosen_collections(select).to_pylist():
        searched[row["query_id"]] += sizes[row["collection"]]
    total = sum(sizes.values()) or 1
    shares = [documents / total for documents in searched.values()]
    draft.write("cost", cost.append_column("share_searched", pa.array(shares)))
