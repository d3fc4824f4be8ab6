"""Recorded lists, a run for each collection, as the collections of an experiment."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError, flag
from ...core.source import Results, Source
from ...datasets.columns import KnownIds
from ...datasets.formats.pairs import Note
from ...datasets.judgments import matched_documents, matched_queries
from ...datasets.listing import Files
from ...datasets.runs import escaped, pairs_in, run_files
from ...store.artifact import Artifact
from ...store.draft import Draft
from ...summaries.cooperation import Cooperation
from ..context import Context
from ..run_files.fusion import read_aligned_runs, replace_ids
from .dataset import dataset_in
from .testbed import Testbed, joined

_OTHER_PATHS = (
    "topics",
    "qrels",
    "train_topics",
    "train_qrels",
    "descriptions",
    "duplicates",
    "selection_qrels",
    "data_dir",
)


def recorded_files(context: Context, note: Note = lambda text: None) -> Files:
    """The run file of each collection."""
    paths = {name: getattr(context.settings, name) for name in _OTHER_PATHS} | {"out": context.out}
    reserved = {Path(path).resolve(): f"named by {flag(name)}" for name, path in paths.items() if path}
    return run_files(context.settings.runs, reserved, note, context.settings.encoding)


def known_ids(context: Context) -> KnownIds | None:
    """The judgments' ids, if there are any. Planning adds their digest if a run has two columns of ids."""
    return KnownIds.of_pairs(dataset_in(context).judged_pairs) if context.is_judged else None


def listed_pairs(recorded: Artifact) -> Iterator[tuple[str, str]]:
    """The query and document of each recorded result."""
    return pairs_in(recorded.read("assignment", ["query_id", "doc_id"]))


def write_recorded(
    draft: Draft, files: Files, encoding: str, queries: Sequence[Artifact], known: KnownIds | None
) -> None:
    """Write the recorded lists of the test and training queries, by collection, query and rank."""
    topics = _by_written_form(queries)
    remarks: list[str] = []
    runs = read_aligned_runs(list(files.values()), encoding, remarks.append, known)
    for name, path in files.items():
        # Notes are cached by content, so they must hold wherever the files lie.
        remarks = [remark.replace(str(path), name) for remark in remarks]
    draft.notes.extend(dict.fromkeys(remarks))
    listed = {id for run in runs for id in pc.unique(run["query_id"]).to_pylist()}
    matched = _matched_topics(listed, topics, draft.notes.append)
    tables = [_of_topics(run, matched) for run in runs]
    _mention_gaps(dict(zip(files, tables, strict=True)), len(topics), draft.notes.append)
    for name, table in zip(files, tables, strict=True):
        draft.write("assignment", table.append_column("collection", pa.repeat(name, len(table))))
    sizes = [len(pc.unique(table["doc_id"])) for table in tables]
    draft.write("collections", pa.table({"collection": list(files), "documents": sizes}))


def with_listed_ids(judged: pa.Table, recorded: Artifact, note: Note) -> pa.Table:
    """The judgments, with each document spelled as the lists spell it."""
    if not len(judged):
        return judged
    listed = set(pc.unique(recorded.read("assignment", ["doc_id"])["doc_id"]).to_pylist())
    written = escaped(judged["doc_id"].combine_chunks())
    judged = judged.set_column(judged.column_names.index("doc_id"), "doc_id", written)
    cited = set(written.to_pylist())
    matched = matched_documents(cited, listed, note)
    if not matched:
        raise InputError(
            f"--runs: no list holds a judged document; the lists have {min(listed)!r} "
            f"and the judgments {min(cited)!r}"
        )
    if absent := cited - matched.keys():
        note(f"{len(absent)} judged documents are in no list, such as {min(absent)!r}")
    return replace_ids(judged, "doc_id", matched)


class RecordedTestbed(Testbed):
    """Collections that replay recorded lists by query id. They hold no documents."""

    def __init__(self, recorded: Artifact, hide_scores: bool) -> None:
        super().__init__()
        self._recorded = recorded
        self._hide_scores = hide_scores

    def answers(self, name: str, queries: Sequence[tuple[str, str, int]]) -> list[Results]:
        """The recorded lists; an empty one for a query that the run lacks."""
        own = self._recorded.read("assignment").filter(pc.field("collection") == name)
        groups = pc.run_end_encode(own["query_id"].combine_chunks())
        ends = groups.run_ends.to_pylist()
        spans = dict(zip(groups.values.to_pylist(), map(slice, [0, *ends], ends), strict=False))
        ids = own["doc_id"].to_pylist()
        scores = np.asarray(own["score"], float)
        answers = []
        for query_id, _, depth in queries:
            span = spans.get(query_id, slice(0))
            answers.append(Results(ids[span][:depth], None if self._hide_scores else scores[span][:depth]))
        return answers

    def open(self, name: str) -> Source:
        """There is nothing to search or to download from."""
        raise InputError("--runs holds recorded lists, and no documents")

    def true_sizes(self) -> Mapping[str, float]:
        """The same size for every collection, since run files do not give sizes."""
        return dict.fromkeys(self._recorded.read("collections")["collection"].to_pylist(), 1.0)

    def cooperation(self, model: str) -> Cooperation:
        """Runs hold no statistics."""
        raise InputError("cooperative methods need a partitioned corpus, not --runs")

    def result_columns(self, name: str, answers: Sequence[Results]) -> dict[str, pa.Array]:
        """An id names one document in every list."""
        return {"doc_id": joined([answer.ids for answer in answers])}


def _by_written_form(queries: Sequence[Artifact]) -> dict[str, str]:
    """A map from each query id as a run file spells it to the id itself."""
    rows = (row for artifact in queries for row in artifact.read("queries").to_pylist())
    ids = [id for id, _ in dict.fromkeys((row["query_id"], row["text"]) for row in rows)]
    if repeated := [id for id, count in Counter(ids).items() if count > 1]:
        raise InputError(
            f"--runs finds a list by its query's id, but {repeated[0]!r} names one query in --topics "
            "and another in --train-topics"
        )
    return dict(zip(escaped(pa.array(ids)).to_pylist(), ids, strict=True))


def _matched_topics(listed: set[str], topics: Mapping[str, str], note: Note) -> dict[str, str]:
    """The topic's id for each query of the runs that has one."""
    if not listed:
        raise InputError("--runs: every run is empty")
    matched = matched_queries(listed, topics, note)
    if not matched:
        raise InputError(
            f"--runs: no run answers a topic; the runs have {min(listed)!r} and the topics {min(topics)!r}"
        )
    if len(set(matched.values())) < len(matched):
        raise InputError("--runs: the runs spell one query's id in two ways, with and without leading zeros")
    if unknown := listed - matched.keys():
        note(f"{len(unknown)} queries of the runs are not topics and are left out, such as {min(unknown)!r}")
    return {id: topics[written] for id, written in matched.items()}


def _of_topics(run: pa.Table, matched: dict[str, str]) -> pa.Table:
    kept = run.filter(pc.is_in(run["query_id"], pa.array(list(matched))))
    return replace_ids(kept, "query_id", matched)


def _mention_gaps(runs: Mapping[str, pa.Table], topics: int, note: Note) -> None:
    lacking = {name: topics - len(pc.unique(run["query_id"])) for name, run in runs.items()}
    if any(lacking.values()):
        worst = max(lacking, key=lacking.__getitem__)
        note(
            f"{sum(lacking.values())} of the {topics * len(runs)} lists are not in the runs and count as "
            f"empty; {worst} lacks {lacking[worst]} of the {topics} topics"
        )
