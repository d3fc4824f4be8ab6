"""How much of the top of asking every collection the chosen ones hold."""

from collections import defaultdict
from collections.abc import Sequence

import pyarrow as pa

from ...learning.base import Example
from ...selection.learned.calibrated import TOP, top_membership
from ...store.artifact import Artifact
from ...store.draft import Draft
from .select import chosen_collections

_SCHEMA = pa.schema({"query_id": pa.string(), "measure": pa.string(), "value": pa.float64()})


def write_held(draft: Draft, select: Artifact, examples: Sequence[Example]) -> None:
    """For each query with a result: that share, and the share of the collections that is asked."""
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
