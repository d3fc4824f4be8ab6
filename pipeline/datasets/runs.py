"""Finds and reads run files, and writes runs and judgments for trec_eval."""

import gzip
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats, Ints
from ..core.arrow import as_numbers, last_bytes, single_chunk, text_bytes
from ..core.errors import InputError
from ..core.files import replacing
from .columns import NO_IDS, KnownIds
from .folders import is_readme
from .formats.fedweb import engine_id, holds_search_results
from .formats.pairs import Note, is_nested
from .formats.preview import rival_ids
from .formats.run_files import COLUMNS, files_of_run, scored_rows
from .judgments import iteration_column
from .listing import Files, Listing, listed

_ORDER = [("order", "ascending"), ("score", "descending"), ("doc_id", "descending")]
_HIGHEST_BYTE = 255
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # Odd and without a pattern, so that its multiples hardly collide.
_WRITTEN_ROWS = 30_000
_ENDINGS = re.compile(r"(?i)(\.(trec|run|res|txt|tsv|csv|jsonl?|parquet|xlsx|gz|bz2|xz|zst|lz4))+$")
_OTHER_PART = re.compile(r"(?i)(.*[\W_])?qrels?([\W_].*)?|judge?ments|topics|queries|descriptions")


def read_run(
    path: Path,
    encoding: str = "",
    note: Note = lambda text: None,
    known: KnownIds = NO_IDS,
    trust_ranks: bool = False,
) -> pa.Table:
    """Read a run, grouped by query, in trec_eval's order: descending by score, then by document id.

    With `trust_ranks`, scores that are distances or all equal are replaced by ones that follow the ranks.
    """
    run = scored_rows(path, encoding, known, note).combine_chunks()
    stretches = pc.run_end_encode(single_chunk(run["query_id"]))
    ends = np.from_dlpack(stretches.run_ends)
    coded = stretches.values.dictionary_encode()
    queries = np.repeat(np.from_dlpack(coded.indices), np.diff(ends, prepend=0))
    is_grouped = len(coded.dictionary) == len(coded)
    run = _checked_against_ranks(run, queries, trust_ranks, lambda text: note(f"{path.name} {text}"))
    if len(suspects := _possible_repeats(single_chunk(run["doc_id"]), queries)):
        _refuse_repeats(run.take(suspects), queries[suspects], path)
    scores = np.from_dlpack(single_chunk(run["score"]))
    within_query = queries[1:] == queries[:-1]
    if not is_grouped or np.any(within_query & (scores[1:] > scores[:-1])):
        return run.take(pc.sort_indices(run.append_column("order", pa.array(queries)), _ORDER))
    ties = np.flatnonzero(within_query & (scores[1:] == scores[:-1]))
    return _with_ties_ordered(run, queries, ties) if len(ties) else run


def has_rival_ids(path: Path, encoding: str) -> bool:
    """Whether a run may have several sets of ids, so that the other files decide which is read."""
    if path.is_dir():
        return False
    return is_nested(path, encoding) or bool(rival_ids(path, COLUMNS, encoding))


def result_pairs(paths: Iterable[Path], encoding: str) -> Iterator[tuple[str, str]]:
    """Yield the query and document of each result, as evidence of the ids that another file should have."""
    for path in paths:
        with suppress(InputError):  # The error is reported when the run is read for its own sake.
            yield from pairs_in(scored_rows(path, encoding, NO_IDS, lambda text: None))


def pairs_in(table: pa.Table) -> Iterator[tuple[str, str]]:
    """The query and document of each row."""
    return zip(table["query_id"].to_pylist(), table["doc_id"].to_pylist(), strict=True)


def _checked_against_ranks(run: pa.Table, queries: Ints, trust_ranks: bool, note: Note) -> pa.Table:
    """Say where the scores contradict the ranks. Return the run without its ranks."""
    scores, ranks = (np.asarray(np.from_dlpack(single_chunk(run[name])), float) for name in ("score", "rank"))
    run = run.drop_columns("rank")
    if not np.isfinite(ranks).all():
        return run
    owners, steps = _score_steps(queries, ranks, scores)
    rising = np.unique(owners[steps > 0])
    tied = np.setdiff1d(np.unique(owners[steps == 0]), owners[steps != 0]) if not steps.all() else rising[:0]
    if not len(rising) + len(tied):
        return run
    if trust_ranks and not (steps < 0).any():
        if len(rising):
            note("has scores that rise with the rank, so they are read as distances and negated")
            return run.set_column(2, "score", pa.array(0 - scores))
        note("has the same score at every rank, so each result scores 1/rank")
        return run.set_column(2, "score", pa.array(1 / (ranks + max(0, 1 - ranks.min()))))
    example = run["query_id"][int(np.argmax(queries == np.append(rising, tied)[0]))].as_py()
    note(
        f"has scores that contradict its ranks, or are all equal, for {len(rising) + len(tied)} queries, "
        f"such as {example!r}; as in trec_eval, results are ordered by descending score and then by id"
    )
    return run


def _score_steps(queries: Ints, ranks: Floats, scores: Floats) -> tuple[Ints, Floats]:
    """For each step from one rank to the next within a query, the query and the change in score."""
    query_steps = np.diff(queries)
    if (query_steps < 0).any() or ((query_steps == 0) & (np.diff(ranks) < 0)).any():
        order = np.lexsort((ranks, queries))
        queries, ranks, scores = queries[order], ranks[order], scores[order]
    is_step = (np.diff(queries) == 0) & (np.diff(ranks) > 0)
    return queries[1:][is_step], np.diff(scores)[is_step]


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


def run_files(folder: str, reserved: Mapping[Path, str], note: Note, encoding: str = "") -> Files:
    """A folder's run files by collection name, sorted. `reserved` maps the paths to skip to the reason."""
    root = Path(folder)
    if not root.is_dir():
        fault = "not a folder; give one with a run for each collection" if root.exists() else "no such folder"
        raise InputError(f"--runs {folder}: {fault}")
    listing = listed(root, reserved)
    engines = _take_engine_folders(root, listing, encoding)
    listing.leave_out([name for name in listing.files if "/" in name], "in a subfolder")
    listing.leave_out(filter(is_readme, listing.files), "named like a readme or licence")
    listing.leave_out(filter(_is_other_part, listing.files), "named like topics, judgments or descriptions")
    if not (listing.files or engines):
        left_out = f". Left out: {listing.skipped_summary()}" if listing.left_out else ""
        raise InputError(f"--runs {folder} holds no run files{left_out}")
    if listing.left_out:
        note(f"{folder}: {len(listing.left_out):,} left out: {listing.skipped_summary()}")
    files = [(_name_of_run(name, path, encoding), path) for name, path in listing.files.items()]
    return _by_collection([*engines, *files])


def _take_engine_folders(root: Path, listing: Listing, encoding: str) -> list[tuple[str, Path]]:
    """Find the subfolders of FedWeb's XML with their engines' ids, and take their files off the listing."""
    engines = []
    for name in dict.fromkeys(name.partition("/")[0] for name in listing.files if "/" in name):
        files = files_of_run(root / name)
        if first := next((path for path in files if holds_search_results(path, encoding)), None):
            engines.append((engine_id(first, encoding), root / name))
            for path in files:
                listing.files.pop(f"{name}/{path.name}", None)
    return engines


def _name_of_run(file_name: str, path: Path, encoding: str) -> str:
    return engine_id(path, encoding) if holds_search_results(path, encoding) else _collection_name(file_name)


def _is_other_part(file_name: str) -> bool:
    return bool(_OTHER_PART.fullmatch(_collection_name(file_name)))


def _collection_name(file_name: str) -> str:
    """Strip only known extensions, so that `bm25.k1.2` and `bm25.k1.5` stay different."""
    return _ENDINGS.sub("", file_name).encode(errors="replace").decode()


def _by_collection(runs: list[tuple[str, Path]]) -> Files:
    named: Files = {}
    for name, path in runs:
        if name in named:
            raise InputError(f"{named[name]} and {path} would both be the collection {name!r}; rename one")
        named[name] = path
    return dict(sorted(named.items()))
