"""The corpus analysed once, in shards, for clustering, indexing and the central baseline."""

from functools import cache

import pyarrow as pa

from ...retrieval.counts import Shards, count_documents, to_tables
from ...store.artifact import Artifact, RowGroups, read_parquet
from ...store.draft import Draft

_MOST_SHARDS_KEPT = 2


def write_terms(draft: Draft, corpus: Artifact, language: str) -> None:
    """The term counts of this part's documents, with a vocabulary of its own."""
    documents = _read_rows(corpus, draft.share(corpus.rows("documents")))
    counts = count_documents(documents, language)
    vocabulary, table = to_tables(counts, documents["doc_id"].combine_chunks())
    draft.write("vocabulary", vocabulary)
    draft.write("counts", table)


def read_shards(terms: Artifact, again: bool = False) -> Shards:
    """The corpus's term counts, read lazily. With `again`, a small corpus is cached for a second pass."""
    files = terms.files("counts")
    vocabularies = [read_parquet(path) for path in terms.files("vocabulary")]

    def read(number: int) -> pa.Table:
        return read_parquet(files[number], ["terms", "counts"])

    return Shards(vocabularies, cache(read) if again and len(files) <= _MOST_SHARDS_KEPT else read)


def _read_rows(corpus: Artifact, rows: range) -> pa.Table:
    """Reads only the row groups that hold these rows."""
    [path] = corpus.files("documents")
    groups = RowGroups(path)
    pieces = []
    start = 0
    for number, size in enumerate(groups.sizes()):
        if start < rows.stop and start + size > rows.start:
            table = groups.read(number, ["doc_id", "title", "text"])
            pieces.append(table[max(rows.start - start, 0) : rows.stop - start])
        start += size
    return pa.concat_tables(pieces)
