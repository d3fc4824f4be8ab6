"""How well the samples describe their collections."""

import pyarrow as pa
import pyarrow.compute as pc

from ...evaluation.sampling import sample_measures
from ...retrieval.analysis import Query
from ...store.artifact import Artifact
from ...store.draft import Draft

_COSTS = ("documents", "searches", "downloads")


def write_sample_quality(
    draft: Draft, sample: Artifact, sampled_stats: Artifact, full_stats: Artifact, queries: list[Query]
) -> None:
    """The sampling measures of each collection."""
    sampled = sampled_stats.read("statistics")
    full = full_stats.read("statistics")
    sizes = {row["collection"]: row["size"] for row in full_stats.read("collections").to_pylist()}
    terms = [term for query in queries for term in query.terms]
    rows = []
    for entry in sample.read("collections").to_pylist():
        name = entry["collection"]
        own = pc.field("collection") == name
        measures = sample_measures(sampled.filter(own), full.filter(own), terms)
        measures["size_error"] = abs(entry["size"] / sizes[name] - 1)
        measures |= {cost: entry[cost] for cost in _COSTS}
        rows += [
            {"collection": name, "measure": key, "value": float(value)} for key, value in measures.items()
        ]
    draft.write("metrics", pa.Table.from_pylist(rows))
