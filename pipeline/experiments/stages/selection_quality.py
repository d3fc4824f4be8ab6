"""How well a selector ranks the collections."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...evaluation.selection import (
    central_measures,
    graded_measures,
    match_counts,
    match_measures,
    max_f,
    selection_measures,
)
from ...retrieval.analysis import Query
from ...store.artifact import Artifact
from ...store.draft import Draft
from .gains import Gains
from .partition import collection_sizes
from .select import chosen_collections, judged_rankings
from .terms import read_shards

_CUTOFFS = (1, 3, 5, 10)
_FEDWEB_CUTOFFS = (1, 5, 10, 20)

Measured = tuple[str, Mapping[str, float]]
"""A query's id, and some of its measures."""


def cutoffs_of(partition: Artifact, top_collections: int) -> list[int]:
    """The numbers of collections at which a ranking is measured."""
    return sorted(k for k in {*_CUTOFFS, top_collections} if k <= partition.rows("collections"))


def by_judgments(
    select: Artifact, partition: Artifact, judgments: Artifact, cutoffs: list[int]
) -> Iterator[Measured]:
    """The measures of each judged query. Without any judgments, each query's number of chosen collections."""
    if not judgments.rows("judgments"):
        chosen = Counter(chosen_collections(select)["query_id"].to_pylist())
        yield from ((id, {"collections": chosen[id]}) for id, _ in _orders(select, partition))
    for ranking in judged_rankings(select, partition, judgments):
        measures = selection_measures(ranking.relevant, cutoffs, ranking.scores)
        yield ranking.query_id, measures | {"maxF": max_f(ranking.relevant), "collections": ranking.chosen}


def with_gains(
    measured: Sequence[Measured], select: Artifact, partition: Artifact, gains: Gains, cutoffs: list[int]
) -> list[Measured]:
    """Add nP@k, and replace the nDCG@k of relevant documents with that of the gains.

    TREC FedWeb's cutoffs are always included, even if there are fewer collections.
    """
    names = list(collection_sizes(partition))
    all_cutoffs = sorted({*cutoffs, *_FEDWEB_CUTOFFS})
    graded: list[Measured] = []
    for query_id, order in _orders(select, partition):
        if query_id in gains:
            own = dict(gains[query_id])
            ranked = np.array([own.pop(names[position], 0.0) for position in order], float)
            graded.append((query_id, graded_measures(ranked, all_cutoffs, list(own.values()))))
    if not graded:
        raise InputError("--max-queries leaves no query that --selection-qrels judges")
    others = [
        (query_id, {name: value for name, value in measures.items() if not name.startswith("nDCG@")})
        for query_id, measures in measured
    ]
    return [*graded, *others]


def by_central_top(
    select: Artifact, partition: Artifact, central: Mapping[str, Floats], cutoffs: list[int]
) -> Iterator[Measured]:
    """The measures of each query, judged or not. `central` counts its central top in each collection."""
    for query_id, order in _orders(select, partition):
        if query_id in central:
            yield query_id, central_measures(central[query_id][order], cutoffs)


def by_matches(
    select: Artifact, partition: Artifact, terms: Artifact, queries: Sequence[Query], cutoffs: list[int]
) -> Iterator[Measured]:
    """The binary measures of each query, judged or not."""
    assignment = partition.read("assignment", ["row", "collection"])
    places = (np.asarray(assignment["row"]), _positions(assignment["collection"], partition))
    shape = (terms.rows("counts"), partition.rows("collections"))
    holders = scipy.sparse.csr_array((np.ones(len(assignment)), places), shape)
    counts = match_counts(read_shards(terms), holders, queries)
    matches = dict(zip((query.id for query in queries), counts, strict=True))
    for query_id, order in _orders(select, partition):
        yield query_id, match_measures(matches[query_id][order], cutoffs)


def write_selection_quality(draft: Draft, measured: Sequence[Measured]) -> None:
    """A row for each measure of each query."""
    rows = [
        {"query_id": query_id, "measure": name, "value": float(value)}
        for query_id, measures in measured
        for name, value in measures.items()
    ]
    draft.write("metrics", pa.Table.from_pylist(rows))


def _orders(select: Artifact, partition: Artifact) -> Iterator[tuple[str, Ints]]:
    """Each query's id, and the positions of the collections as they were ranked."""
    selection = select.read("selection", ["query_id", "collection"])
    count = partition.rows("collections")
    orders = _positions(selection["collection"], partition).reshape(-1, count)
    return zip(selection["query_id"][::count].to_pylist(), orders, strict=True)


def _positions(names: pa.ChunkedArray, partition: Artifact) -> Ints:
    return np.asarray(pc.index_in(names, pa.array(list(collection_sizes(partition)))))
