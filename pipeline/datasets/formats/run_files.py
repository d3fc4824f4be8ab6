"""Reads each format of run file as rows of query_id, doc_id, score and rank."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ...core.errors import InputError
from ..columns import RUNS, KnownIds
from .fedweb import holds_search_results, ranked_snippets
from .pairs import Note, check_ids, is_nested, is_number, named_records, nested_rows, plain_rows
from .tables import Records
from .text import LONGEST_NAME, head, utf8_pieces

_SCHEMA = pa.schema(
    {"query_id": pa.string(), "doc_id": pa.string(), "score": pa.float64(), "rank": pa.float64()}
)
COLUMNS = replace(RUNS, usual={**RUNS.usual, "rank": "rank"}, required=("query", "doc"))
_TREC_FIELDS = ["query_id", "iteration", "doc_id", "rank", "score", "tag"]
_TREC_FORM = "expected 'query Q0 document rank score tag'"
_BATCH_ROWS = 100_000
_Entry = tuple[str, str, str, str, str]
"""The place in the file, the query, the document, the score or else the rank, and a rank beside a score."""


def scored_rows(path: Path, encoding: str, known: KnownIds, note: Note) -> pa.Table:
    """A run's rows in the file's order. The rank is NaN, unless the file gives both a score and a rank."""
    if path.is_dir() or holds_search_results(path, encoding):
        return _from_search_results(path, encoding, note)
    if is_nested(path, encoding):
        return _table((*row, "") for row in nested_rows(path, encoding, known, note))
    if (records := named_records(path, COLUMNS, encoding, _fit, known, note)) is not None:
        return _from_records(records, path, note)
    rows = plain_rows(path, encoding, _fit, note)
    if (first := next(rows, None)) is None:
        return _table([])
    cells = first[1]
    is_clean = len(cells) == len(_TREC_FIELDS) and _fit(cells) == 1 and _starts_with(path, encoding, cells)
    if is_clean and (clean := _read_clean(path, encoding)) is not None:
        return clean
    run = _table(_entries(chain([first], rows), cells, path))
    return _from_three_columns(run, path, note) if len(cells) == 3 else run


def files_of_run(path: Path) -> list[Path]:
    """The files that hold a run: the file itself, or the XML files in the folder of a FedWeb engine."""
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.glob("[!.]*") if ".xml" in map(str.lower, file.suffixes))


def _from_search_results(path: Path, encoding: str, note: Note) -> pa.Table:
    if not (files := files_of_run(path)):
        raise InputError(f"{path} is a folder, and holds none of FedWeb's XML files; name a run file")
    run = _table((*row, "") for row in ranked_snippets(files, encoding))
    note("FedWeb's search results have no scores, so each result scores 1/rank")
    return run.set_column(2, "score", pc.divide(1.0, run["score"]))


def _from_records(records: Records, path: Path, note: Note) -> pa.Table:
    """Read a run from a table with a header. Ranks are used only if there are no scores."""
    if (first := next(records, None)) is None:
        return _table([])
    role = "score" if "score" in first[1] else "rank"
    if role not in first[1]:
        raise InputError(f"{path}: a run needs a column named score or rank")
    numbered = chain([first], records)
    run = _table(
        (f"{path}, line {n}", row["query"], row["doc"], row.pop(role, ""), row.get("rank", ""))
        for n, row in numbered
    )
    return run if role == "score" else _scored_by_rank(run, path, note)


def _table(entries: Iterable[_Entry]) -> pa.Table:
    rows = map(_checked, entries)
    batches = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        batches.append(pa.record_batch(list(zip(*batch, strict=True)), schema=_SCHEMA))
    return pa.Table.from_batches(batches, _SCHEMA) if batches else _SCHEMA.empty_table()


def _checked(entry: _Entry) -> tuple[str, str, float, float]:
    where, query, document, text, rank = entry
    check_ids(query, document, where)
    score = float(text) if is_number(text) else math.nan
    if not math.isfinite(score):
        raise InputError(f"{where}: expected a finite score, not {text[:40]!r}")
    return query, document, score, float(rank) if rank and is_number(rank) else math.nan


def _entries(rows: Iterable[tuple[int, list[str]]], first: list[str], path: Path) -> Iterator[_Entry]:
    """Yield each row's entry. Every row must have the same layout as the first."""
    is_short = _is_short(first)
    for number, cells in rows:
        where = f"{path}, line {number}"
        if is_short:
            if len(cells) != len(first):
                raise InputError(f"{where}: {len(cells)} fields, where the first row has {len(first)}")
            yield where, cells[0], cells[1], cells[-1], cells[2] if len(cells) == 4 else ""
        elif len(cells) < 5:
            raise InputError(f"{where}: {_TREC_FORM}")
        elif _is_shifted(cells, len(first)):
            raise InputError(f"{where}: {_TREC_FORM}; write a space within an id as %20")
        else:
            yield where, cells[0], cells[2], cells[4], cells[3]


def _is_short(cells: list[str]) -> bool:
    """Whether a row is MS MARCO's query, document and rank, perhaps with a score, and not a TREC judgment."""
    if len(cells) == 4:
        return cells[1] not in ("0", "Q0") and cells[2].isdecimal() and is_number(cells[3])
    return len(cells) == 3 and cells[1] != "Q0" and is_number(cells[2])


def _is_shifted(cells: list[str], usual_width: int) -> bool:
    """Whether a space within an id may have moved other fields to where the score is read."""
    if cells[2] == "Q0" or (len(cells) > 5 and cells[3] == "Q0"):
        return True
    if len(cells) == 5:
        return usual_width > 5 and not cells[3].isdecimal()
    if len(cells) == 6:
        return is_number(cells[5]) and (usual_width == 5 or not is_number(cells[3]))
    # trec_eval allows words after the tag, but a rank and a score further right are not that.
    further_right = any(rank.isdecimal() and is_number(score) for rank, score in pairwise(cells[4:]))
    return further_right or not is_number(cells[3])


def _fit(cells: list[str]) -> float:
    if len(cells) >= 5 and is_number(cells[4]) and not _is_shifted(cells, len(cells)):
        return 0.7 if " " in cells[0] or cells[1].startswith("Q0 ") else 1
    return 0.5 if _is_short(cells) else 0


def _from_three_columns(run: pa.Table, path: Path, note: Note) -> pa.Table:
    """Interpret the third of three columns.

    Fractions are scores, and whole numbers that count upwards are ranks. Anything else is ambiguous.
    """
    if not pc.all(pc.equal(pc.floor(run["score"]), run["score"])).as_py():
        note(f"{path.name} is read as 'query document score'")
        return run
    by_query = defaultdict(list)
    for query, value in zip(run["query_id"].to_pylist(), run["score"].to_pylist(), strict=True):
        by_query[query].append(value)
    rising = all(before < after for values in by_query.values() for before, after in pairwise(values))
    falling = all(before > after for values in by_query.values() for before, after in pairwise(values))
    counting = all(sorted(values) == list(range(1, len(values) + 1)) for values in by_query.values())
    from_the_top = pc.min(run["score"]).as_py() in (0, 1)
    if (rising and from_the_top) or (counting and not falling):
        return _scored_by_rank(run, path, note)
    raise InputError(
        f"{path}: the third column could hold ranks or scores; "
        "add a header 'qid docno rank' or 'qid docno score'"
    )


def _scored_by_rank(run: pa.Table, path: Path, note: Note) -> pa.Table:
    note(f"{path.name} has ranks and no scores, so each result scores 1/rank")
    ranks = pc.add(run["score"], max(0.0, 1 - pc.min(run["score"]).as_py()))
    return run.set_column(2, "score", pc.divide(1.0, ranks))


def _starts_with(path: Path, encoding: str, cells: list[str]) -> bool:
    return head(path, encoding).partition("\n")[0].split() == cells


def _read_clean(path: Path, encoding: str) -> pa.Table | None:
    """Parse a well-formed TREC run with Arrow. Return None for any other file, which is read line by line."""
    tables = []
    rest = b""
    for piece in chain(utf8_pieces(path, encoding), [b"\n"]):
        text = rest + piece.replace(b"\t", b" ")
        end = text.rfind(b"\n") + 1
        rest = text[end:]
        if len(rest) > LONGEST_NAME:
            return None
        if end > 1:
            if (table := _parsed_lines(pa.py_buffer(text)[:end])) is None:
                return None
            tables.append(table)
    return pa.concat_tables(tables)


def _parsed_lines(lines: pa.Buffer) -> pa.Table | None:
    try:
        table = csv.read_csv(
            pa.BufferReader(lines),
            csv.ReadOptions(column_names=_TREC_FIELDS, use_threads=False, block_size=len(lines) + 1),
            csv.ParseOptions(delimiter=" ", quote_char=False),
            csv.ConvertOptions(
                column_types=_SCHEMA,
                include_columns=_SCHEMA.names,
                null_values=[],
                check_utf8=False,  # Decoding has done that.
            ),
        )
    except pa.ArrowInvalid:
        return None
    lengths = [pc.min_max(pc.binary_length(table[name])).as_py() for name in ("query_id", "doc_id")]
    whole = all(length["min"] and length["max"] <= LONGEST_NAME for length in lengths)
    has_comments = pc.any(pc.starts_with(table["query_id"], "#")).as_py()
    finite = pc.all(pc.is_finite(table["score"])).as_py()
    return table if whole and finite and not has_comments else None
