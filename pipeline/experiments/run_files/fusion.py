"""The inputs of `fedmerge fuse`: the runs with their ids aligned, the merger, and the weights."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrow import single_chunk
from ...core.errors import InputError
from ...core.method import Need
from ...datasets.columns import KnownIds
from ...datasets.formats.pairs import Note
from ...datasets.judgments import FILE_ENDINGS, matched_documents, matched_queries
from ...datasets.runs import escaped, has_rival_ids, read_run, result_pairs
from ...merging.base import MERGERS, Merger
from ...merging.fusion.cvv import Cvv
from ...merging.fusion.round_robin import WeightedRoundRobin

_READERS = min(os.cpu_count() or 1, 4)
_AVAILABLE_IN_RUNS = Need.SCORES | Need.JUDGMENTS


def read_aligned_runs(
    paths: Sequence[Path], encoding: str, note: Note, known: KnownIds | None = None
) -> list[pa.Table]:
    """Read run files. An id that differs from an earlier run's only in spelling takes the earlier form.

    If a run has two columns of ids, `known` decides between them, or else the runs that have only one.
    """
    ids = known or KnownIds.of_pairs(
        lambda: result_pairs([path for path in paths if not has_rival_ids(path, encoding)], encoding)
    )
    notes: list[list[str]] = [[] for _ in paths]
    with ThreadPoolExecutor(_READERS) as pool:
        runs = list(pool.map(lambda path, own: _read(path, encoding, own.append, ids), paths, notes))
        may_differ = any(pool.map(_may_need_matching, runs))
        query_ids = list(pool.map(_query_ids, runs))
    known_queries: set[str] = set()
    known_documents: set[str] = set()
    for at, path in enumerate(paths):
        found: list[str] = []
        runs[at] = _with_known_queries(runs[at], query_ids[at], known_queries, found.append)
        if may_differ:
            runs[at] = _with_known_documents(runs[at], known_documents, found.append)
        for message in [*notes[at], *(f"{path}: {text}" for text in found)]:
            note(message)
    return runs


def _read(path: Path, encoding: str, note: Note, known: KnownIds) -> pa.Table:
    run = read_run(path, encoding, note, known, trust_ranks=True)
    return pa.table({name: _escape_ids(single_chunk(run[name])) for name in run.column_names})


def _escape_ids(column: pa.Array) -> pa.Array:
    return escaped(column) if pa.types.is_string(column.type) else column


def _may_need_matching(run: pa.Table) -> bool:
    """Tell whether any document id has a leading zero or a file extension, which id matching ignores.

    Most runs have neither, and can skip the matching.
    """
    ids = run["doc_id"]
    has_ending = any(pc.any(pc.ends_with(ids, ending)).as_py() for ending in FILE_ENDINGS)
    return has_ending or bool(pc.any(pc.starts_with(ids, "0")).as_py())


def _query_ids(run: pa.Table) -> set[str]:
    return set(pc.run_end_encode(single_chunk(run["query_id"])).values.to_pylist())


def _with_known_queries(run: pa.Table, own: set[str], known: set[str], note: Note) -> pa.Table:
    names = matched_queries(own, known, note)
    if len(set(names.values())) < len(names):
        raise InputError(
            "a run spells one query's id in two ways, with and without leading zeros; use one spelling"
        )
    if own and known and not names:
        note(f"it shares no query with the runs before it: it has {min(own)!r} and they have {min(known)!r}")
    known.update(own - names.keys())
    return replace_ids(run, "query_id", names)


def _with_known_documents(run: pa.Table, known: set[str], note: Note) -> pa.Table:
    own = set(pc.unique(run["doc_id"]).to_pylist())
    names = matched_documents(own, known, note) if known else {}
    known.update(own - names.keys())
    return replace_ids(run, "doc_id", names)


def replace_ids(run: pa.Table, column: str, names: dict[str, str]) -> pa.Table:
    """Return the table with the ids in one column replaced according to the mapping `names`."""
    if not len(run) or all(id == other for id, other in names.items()):
        return run
    coded = single_chunk(run[column]).dictionary_encode()
    ids = pa.array([names.get(id, id) for id in coded.dictionary.to_pylist()])
    return run.set_column(run.column_names.index(column), column, ids.take(coded.indices))


def run_merger(method: str, norm: str | None, weighted: bool, warn: Note) -> Merger:
    """Build the merger that --method names, with the parameters that --norm and --weights imply."""
    merger = MERGERS.parse(method)
    if not _works_on_runs(type(merger)) or merger.needed() & ~_AVAILABLE_IN_RUNS:
        usable = ", ".join(name for name, member in MERGERS.members.items() if _works_on_runs(member))
        raise InputError(
            f"--method {merger} needs more than run files; choose from {usable}, "
            "or your own with uses_summary = False"
        )
    extra = []
    if norm and "norm" not in merger.defaults():
        warn(f"{merger} takes no --norm, so it is ignored")
    elif norm:
        extra.append(f"norm={norm}")
    if weighted and "weighted" in merger.defaults():
        extra += [] if vars(merger)["weighted"] else ["weighted=true"]
    elif weighted and merger.name in MERGERS.members and not isinstance(merger, WeightedRoundRobin | Cvv):
        raise InputError(f"--method {merger} takes no --weights")
    written = method.strip().rstrip(":")
    return MERGERS.parse(written + ("," if "=" in written else ":") + ",".join(extra)) if extra else merger


def _works_on_runs(method: type[Merger]) -> bool:
    return not method.uses_summary and not method.needs & ~_AVAILABLE_IN_RUNS


def run_weights(text: str | None, count: int) -> list[float]:
    """Parse the value of --weights. If it is unset, each run has weight 1."""
    try:
        weights = [float(word) for word in text.replace(",", " ").split()] if text else [1.0] * count
    except ValueError:
        weights = []
    if len(weights) != count or not all(0 < weight < math.inf for weight in weights):
        raise InputError(f"--weights must be {count} positive numbers, one for each run, not {text!r}")
    return weights
