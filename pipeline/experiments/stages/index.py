"""Each collection indexed with its own statistics and its own engine."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...core.arrays import Ints
from ...core.prefetch import Job, background_jobs
from ...retrieval.counts import TermCounts, as_lists, from_lists
from ...retrieval.embeddings.embedder import Vectors
from ...retrieval.engine import DENSE
from ...retrieval.index import postings_table
from ...retrieval.tantivy_engine import build_tantivy
from ...store.artifact import Artifact, RowGroups
from ...store.draft import Draft
from ...store.external_sort import regroup_rows
from .partition import collection_sizes
from .terms import read_shards

_COLLECTIONS = pa.schema(
    {"collection": pa.string(), "engine": pa.string(), "documents": pa.int64()}
    | {"words": pa.int64(), "part": pa.int32(), "row_group": pa.int32()}
)
_DOCUMENTS = pa.schema(dict.fromkeys(("doc_id", "title", "text"), pa.large_string()))
_DOCUMENTS_PER_BATCH = 20_000
_BUILDS_AT_ONCE = 4
_MOST_DOCUMENTS_BEHIND = 1000


def write_index(
    draft: Draft,
    corpus: Artifact,
    terms: Artifact,
    partition: Artifact,
    engines: Sequence[str],
    vectors: Vectors | None = None,
) -> None:
    """Index this part's collections. Each is one row group of `documents` and of `postings`."""
    sizes = collection_sizes(partition)
    names = list(sizes)
    numbers = draft.share(len(names))
    assignment = np.asarray(partition.read("assignment", ["row"])["row"])
    rows = np.split(assignment, np.cumsum(list(sizes.values()))[:-1])[numbers.start : numbers.stop]
    entries = []
    with (
        closing(_contents(corpus, terms, rows, draft.path)) as contents,
        background_jobs(_BUILDS_AT_ONCE) as start,
    ):
        for group, number in enumerate(draft.progress(numbers, "collections")):
            documents, counts = next(contents)
            entry = {
                "collection": names[number],
                "engine": engines[number % len(engines)],
                "documents": sizes[names[number]],
                "words": int(counts.matrix.data.sum()),
                "part": draft.part.number,
                "row_group": group,
            }
            _write_collection(draft, entry, documents, counts)
            if entry["engine"] == "bm25":
                _write_tantivy(draft.path / tantivy_folder(entry), counts, start)
            if vectors is not None and entry["engine"] == DENSE:
                _write_vectors(draft, names[number], vectors[rows[group]])
            entries.append(entry)
    draft.write("collections", pa.Table.from_pylist(entries, _COLLECTIONS))


def tantivy_folder(entry: dict[str, Any]) -> str:
    """The name of a `bm25` collection's folder, from its row of `collections`."""
    return f"tantivy-{entry['part']}-{entry['row_group']}"


def _write_collection(draft: Draft, entry: dict[str, Any], documents: pa.Table, counts: TermCounts) -> None:
    for name, table in (("documents", documents), ("postings", postings_table(counts))):
        draft.write(name, table.add_column(0, "collection", pa.repeat(entry["collection"], len(table))))


def _write_tantivy(folder: Path, counts: TermCounts, start: Callable[[Job], None]) -> None:
    """Build a Tantivy index. A small one mostly waits for the disk, so it is built in the background.

    That roughly halves the elapsed time of small builds, which add up when there are many collections.
    """
    folder.mkdir()
    if counts.matrix.shape[0] <= _MOST_DOCUMENTS_BEHIND:
        start(partial(build_tantivy, folder, counts))
    else:
        build_tantivy(folder, counts)


def _write_vectors(draft: Draft, name: str, vectors: Vectors) -> None:
    column = pa.FixedSizeListArray.from_arrays(pa.array(vectors.ravel()), vectors.shape[1])
    draft.write("vectors", pa.table({"collection": pa.repeat(name, len(vectors)), "vector": column}))


def _contents(
    corpus: Artifact, terms: Artifact, rows: Sequence[Ints], scratch: Path
) -> Generator[tuple[pa.Table, TermCounts], None, None]:
    """The documents and the counts of each collection, from its `rows`. The corpus is read once."""
    batches = _batches(rows)
    hands = [np.concatenate(batch) for batch in batches]
    shards = read_shards(terms)
    shard_tables = (pa.table(as_lists(shard.matrix), ["terms", "counts"]) for shard in shards)
    with (
        closing(regroup_rows(_row_groups(corpus), hands, scratch)) as texts,
        closing(regroup_rows(shard_tables, hands, scratch)) as counted,
    ):
        for batch, documents, table in zip(batches, texts, counted, strict=True):
            matrix = from_lists(table["terms"], table["counts"], len(shards.terms))
            bounds = np.cumsum([0, *map(len, batch)]).tolist()
            for start, stop in pairwise(bounds):
                yield documents[start:stop], TermCounts(shards.terms, matrix[start:stop])


def _batches(rows: Sequence[Ints]) -> list[list[Ints]]:
    """Group consecutive collections into batches that are read together."""
    batches: list[list[Ints]] = []
    room = 0
    for own in rows:
        if len(own) > room:
            batches.append([])
            room = _DOCUMENTS_PER_BATCH
        batches[-1].append(own)
        room -= len(own)
    return batches


def _row_groups(corpus: Artifact) -> Iterator[pa.Table]:
    [path] = corpus.files("documents")
    groups = RowGroups(path)
    return (groups.read(number, _DOCUMENTS.names).cast(_DOCUMENTS) for number in range(len(groups)))
