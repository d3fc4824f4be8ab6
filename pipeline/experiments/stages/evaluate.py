"""The measures and costs of a run for each query, and the recall of a selection."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ...core.settings import Settings
from ...evaluation.measures import deeper_than, evaluate
from ...learning.base import Example
from ...selection.learned.calibrated import TOP, top_membership
from ...store.artifact import Artifact
from ...store.draft import Draft
from .duplicates import stored_pages
from .select import chosen_collections

_OVERLAP_DEPTH = 10
OVERLAP = f"overlap@{_OVERLAP_DEPTH}"
"""The share of the central index's top results that are in a run's top too."""


def write_metrics(
    draft: Draft, ranking: Artifact, judgments: Artifact, duplicates: Artifact | None, settings: Settings
) -> None:
    """The measures of a merged or a central run."""
    run = ranking.read("run", ["query_id", "doc_id", "rank"], coded=True)
    measures = settings.measures.split()
    if deep := deeper_than(settings.run_depth, measures):
        draft.notes.append(
            f"--run-depth {settings.run_depth} is below the cutoff of {', '.join(deep)}; raise --run-depth"
        )
    pages = stored_pages(duplicates) if duplicates else None
    draft.write("metrics", evaluate(run, judgments.read("judgments"), measures, draft.notes.append, pages))


def write_unjudged_metrics(
    draft: Draft, ranking: Artifact, central: Artifact | None, query_ids: Sequence[str]
) -> None:
    """Write the measures that need no judgments: overlap with a central run, and the number of results."""
    counts = Counter(ranking.read("run", ["query_id"])["query_id"].to_pylist())
    own, ideal = _top_documents(ranking), _top_documents(central) if central else None
    rows = []
    for id in query_ids:
        values = {} if ideal is None else {OVERLAP: 1 - len(ideal[id] - own[id]) / max(len(ideal[id]), 1)}
        values["NumRet"] = counts[id]
        rows += [{"query_id": id, "measure": name, "value": value} for name, value in values.items()]
    draft.write("metrics", pa.Table.from_pylist(rows, _SCHEMA))


def _top_documents(ranking: Artifact) -> defaultdict[str, set[str]]:
    top = ranking.read("run", ["query_id", "doc_id", "rank"]).filter(pc.field("rank") <= _OVERLAP_DEPTH)
    documents = defaultdict(set)
    for row in top.to_pylist():
        documents[row["query_id"]].add(row["doc_id"])
    return documents


def write_cost(
    draft: Draft, merge: Artifact, select: Artifact, judgments: Artifact, sizes: Mapping[str, float]
) -> None:
    """Write the merge's costs, with the share of all documents that the chosen collections hold.

    If there are judgments, only the judged queries are kept, as in the measures.
    """
    cost = merge.read("cost")
    searched = dict.fromkeys(cost["query_id"].to_pylist(), 0.0)
    for row in chosen_collections(select).to_pylist():
        searched[row["query_id"]] += sizes[row["collection"]]
    total = sum(sizes.values()) or 1
    shares = [documents / total for documents in searched.values()]
    judged = pc.unique(judgments.read("judgments")["query_id"])
    is_judged = pc.is_in(cost["query_id"], judged if len(judged) else pc.unique(cost["query_id"]))
    draft.write("cost", cost.append_column("share_searched", pa.array(shares)).filter(is_judged))


_SCHEMA = pa.schema({"query_id": pa.string(), "measure": pa.string(), "value": pa.float64()})


def write_selection_recall(draft: Draft, select: Artifact, examples: Sequence[Example]) -> None:
    """Write the share of the full merged top that the chosen collections hold, and the share chosen."""
    chosen = defaultdict(set)
    for row in chosen_collections(select).select(["query_id", "collection"]).to_pylist():
        chosen[row["query_id"]].add(row["collection"])
    rows = []
    for example in examples:
        holders = top_membership(example)
        if len(holders):
            asked = [results.collection in chosen[example.query.id] for results in example.lists]
            measures = {f"held@{TOP}": holders[:, asked].any(axis=1).mean(), "asked": sum(asked) / len(asked)}
            for name, value in measures.items():
                rows.append({"query_id": example.query.id, "measure": name, "value": float(value)})
    draft.write("metrics", pa.Table.from_pylist(rows, _SCHEMA))
