"""Which documents each collection holds."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.notes import collecting
from ...partitioning.base import Partitioner, PartitionRequest, checked_assignment
from ...partitioning.overlap import overlap_rate
from ...partitioning.skew import skew
from ...retrieval.counts import Shards
from ...store.artifact import Artifact
from ...store.draft import Draft
from .terms import read_shards


def partition_request(
    corpus: Artifact, terms: Artifact | None, collections: int, seed: int
) -> PartitionRequest:
    """What a partitioner is given. It has `terms` only if it declares `uses_terms`."""

    def term_counts() -> Shards:
        if terms is None:
            raise InputError("a partitioner that reads term counts must declare uses_terms = True")
        return read_shards(terms, again=True)

    documents = corpus.read("documents", ["doc_id", "source", "url"])
    return PartitionRequest(documents, collections, seed, term_counts)


def write_partition(
    draft: Draft, partitioner: Partitioner, request: PartitionRequest, skewed: str, judgments: Artifact | None
) -> None:
    """Write each collection's documents and its size. Some skews need the judgments."""
    doc_ids = request.documents["doc_id"]
    with collecting() as remarks:
        assignment = checked_assignment(partitioner, request)
    draft.notes.extend(remarks.notes)
    if skewed != "none":
        assignment = skew(assignment, skewed, _relevant_rows(judgments, doc_ids) if judgments else None)
    assignment = assignment.sort_by([("collection", "ascending"), ("row", "ascending")])
    held = len(pc.unique(assignment["row"]))
    if held < len(assignment):
        draft.notes.append(f"the collections overlap at a rate of {overlap_rate(assignment):.3f}")
    if held < len(doc_ids):
        draft.notes.append(f"{len(doc_ids) - held} documents are in no collection")
    draft.write("assignment", assignment.add_column(1, "doc_id", doc_ids.take(assignment["row"])))
    sizes = assignment.group_by("collection").aggregate([("row", "count")]).sort_by("collection")
    draft.write("collections", pa.table({"collection": sizes["collection"], "documents": sizes["row_count"]}))


def collection_sizes(partition: Artifact) -> dict[str, int]:
    """The true number of documents in each collection, in the collections' order."""
    return {row["collection"]: row["documents"] for row in partition.read("collections").to_pylist()}


def relevant_counts(partition: Artifact, judgments: Artifact) -> dict[str, Floats]:
    """For each query, how many relevant documents each collection holds."""
    return counts_by_collection(partition, _relevant(judgments))


def counts_by_collection(partition: Artifact, pairs: pa.Table) -> dict[str, Floats]:
    """For each query of the (query_id, doc_id) pairs, how many of its documents each collection holds."""
    positions = {name: position for position, name in enumerate(collection_sizes(partition))}
    counts: dict[str, Floats] = defaultdict(lambda: np.zeros(len(positions)))
    # Recorded lists hold a document only for the queries that found it.
    by_query = "query_id" in pq.read_schema(partition.files("assignment")[0]).names
    keys = ["query_id", "doc_id"] if by_query else ["doc_id"]
    held = partition.read("assignment", [*keys, "collection"])
    for row in pairs.select(["query_id", "doc_id"]).join(held, keys, join_type="inner").to_pylist():
        counts[row["query_id"]][positions[row["collection"]]] += 1
    return counts


def _relevant(judgments: Artifact) -> pa.Table:
    return judgments.read("judgments").filter(pc.field("relevance") > 0)


def _relevant_rows(judgments: Artifact, doc_ids: pa.ChunkedArray) -> Ints:
    return np.asarray(pc.index_in(_relevant(judgments)["doc_id"], doc_ids.combine_chunks()).drop_null())
