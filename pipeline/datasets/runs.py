"""Finds and reads run files, and writes runs and judgments for trec_eval."""

import gzip
import re
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.arrow import as_numbers, last_bytes, single_chunk, text_bytes
from ..core.errors import InputError
from ..core.files import replacing
from .folders import is_readme
from .formats.pairs import Note
from .formats.run_files import scored_rows
from .judgments import iteration_column
from .listing import Files, listed

_ORDER = [("order", "ascending"), ("score", "descending"), ("doc_id", "descending")]
_HIGHEST_BYTE = 255
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # Odd and without a pattern, so that its multiples hardly collide.
_WRITTEN_ROWS = 30_000
_ENDINGS = re.compile(r"(?i)(\.(trec|run|res|txt|tsv|csv|jsonl?|parquet|xlsx|gz|bz2|xz|zst|lz4))+$")
_OTHER_PART = re.compile(r"(?i)(.*[\W_])?qrels?([\W_].*)?|judge?ments|topics|queries|descriptions")


def read_run(path: Path, encoding: str = "", note: Note = lambda text: None) -> pa.Table:
    """Read a run, grouped by query, in trec_eval's order: descending by score, then by document id."""
    run = scored_rows(path, encoding, note).combine_chunks()
    stretches = pc.run_end_encode(single_chunk(run["query_id"]))
    ends = np.from_dlpack(stretches.run_ends)
    coded = stretches.values.dictionary_encode()
    queries = np.repeat(np.from_dlpack(coded.indices), np.diff(ends, prepend=0))
    is_grouped = len(coded.dictionary) == len(coded)
    if len(suspects := _possible_repeats(single_chunk(run["doc_id"]), queries)):
        _refuse_repeats(run.take(suspects), queries[suspects], path)
    scores = np.from_dlpack(single_chunk(run["score"]))
    within_query = queries[1:] == queries[:-1]
    if not is_grouped or np.any(within_query & (scores[1:] > scores[:-1])):
        return run.take(pc.sort_indices(run.append_column("order", pa.array(queries)), _ORDER))
    ties = np.flatnonzero(within_query & (scores[1:] == scores[:-1]))
    return _with_ties_ordered(run, queries, ties) if len(ties) else run


def _possible_repeats(documents: pa.Array, queries: Ints) -> Ints:
    """The rows whose id ends like another id of the same query. This is a quick filter for duplicates."""
    marks = last_bytes(documents) + _SPREAD * queries.astype(np.uint64)
    ordered = np.sort(marks)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(np.isin(marks, repeated))


def _refuse_repeats(run: pa.Table, queries: Ints, path: Path) -> None:
    documents = single_chunk(run["doc_id"]).dictionary_encode()
    pairs = queries.astype(np.int64) * len(documents.dictionary) + np.from_dlpack(documents.indices)
    ordered = np.sort(pairs)
    if len(repeats := ordered[1:][ordered[1:] == ordered[:-1]]):
        row = run.slice(int(np.argmax(pairs == repeats[0])), 1).to_pylist()[0]
        raise InputError(
            f"{path}: query {row['query_id']} lists document {row['doc_id']} twice; remove one of the rows"
        )


def _with_ties_ordered(run: pa.Table, queries: Ints, ties: Ints) -> pa.Table:
    """Order the tied rows of an otherwise sorted run.

    `ties` are the rows whose score equals the next row's.
    """
    is_tied = np.zeros(len(run), bool)
    is_tied[ties] = is_tied[ties + 1] = True
    rows = np.flatnonzero(is_tied)
    tied = run.take(rows).append_column("order", pa.array(queries[rows]))
    order = np.arange(len(run))
    order[rows] = rows[as_numbers(pc.sort_indices(tied, _ORDER))]
    return run.set_column(run.column_names.index("doc_id"), "doc_id", run["doc_id"].take(order))


def write_run(table: pa.Table, path: Path, tag: str) -> None:
    """Write a ranked run in TREC format, gzipped if the name ends in .gz."""
    _write(table, path, ["query_id", "Q0", "doc_id", "rank", "score", quote(tag, safe=":=,")])


def write_qrels(table: pa.Table, path: Path) -> None:
    """Write judgments in TREC format, so that they read back with the same grades."""
    iteration = iteration_column(table["relevance"].to_pylist())
    _write(table, path, ["query_id", iteration, "doc_id", "relevance"])


def _write(table: pa.Table, path: Path, fields: list[str]) -> None:
    """Write one line for each row. Each of `fields` is a column's name or a constant."""
    batches = (_fields(batch, fields) for batch in table.to_batches(_WRITTEN_ROWS) if len(batch))
    with (
        replacing(path) as file,
        gzip.GzipFile("", "wb", 6, file, 0) if path.suffix == ".gz" else nullcontext(file) as stream,
    ):
        for *cells, last in batches:
            lines = pc.binary_join_element_wise(*cells, pc.binary_join_element_wise(last, "", "\n"), " ")
            stream.write(text_bytes(lines).data)


def _fields(batch: pa.RecordBatch, fields: list[str]) -> list[pa.Array | str]:
    return [_cells(batch[name]) if name in batch.schema.names else name for name in fields]


def _cells(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    return text if pa.types.is_primitive(column.type) else escaped(text)


def escaped(cells: pa.Array) -> pa.Array:
    """Percent-encode white space, which would otherwise split a field."""
    if len(cells) and text_bytes(cells).min(initial=_HIGHEST_BYTE) <= ord(" "):
        for space in " \t\n\r\f":
            cells = pc.replace_substring(cells, space, quote(space))
    return cells


def run_files(folder: str, reserved: Mapping[Path, str], note: Note) -> Files:
    """A folder's run files by collection name, sorted. `reserved` maps the paths to skip to the reason."""
    root = Path(folder)
    if not root.is_dir():
        fault = "not a folder; give one with a run for each collection" if root.exists() else "no such folder"
        raise InputError(f"--runs {folder}: {fault}")
    listing = listed(root, reserved)
    listing.leave_out([name for name in listing.files if "/" in name], "in a subfolder")
    listing.leave_out(filter(is_readme, listing.files), "named like a readme or licence")
    listing.leave_out(filter(_is_other_part, listing.files), "named like topics, judgments or descriptions")
    if not listing.files:
        left_out = f". Left out: {listing.skipped_summary()}" if listing.left_out else ""
        raise InputError(f"--runs {folder} holds no run files{left_out}")
    if listing.left_out:
        note(f"{folder}: {len(listing.left_out):,} left out: {listing.skipped_summary()}")
    return _by_collection(listing.files)


def _is_other_part(file_name: str) -> bool:
    return bool(_OTHER_PART.fullmatch(_collection_name(file_name)))


def _collection_name(file_name: str) -> str:
    """Strip only known extensions, so that `bm25.k1.2` and `bm25.k1.5` stay different."""
    return _ENDINGS.sub("", file_name).encode(errors="replace").decode()


def _by_collection(files: Files) -> Files:
    named: Files = {}
    for file_name, path in files.items():
        name = _collection_name(file_name)
        if name in named:
            raise InputError(f"{named[name]} and {path} would both be the collection {name!r}; rename one")
        named[name] = path
    return dict(sorted(named.items()))
