"""The training queries, and the judgments of a separate log."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.settings import Settings
from ...datasets.dataset import Dataset
from ...datasets.formats.text import LONGEST_QUERY, head, numbered_lines
from ...learning.folds import normalize_query
from ...store.artifact import Artifact
from ...store.draft import Draft

_STARTS_OF_RECORDS = ("<", ".I", "{", "[")


def log_dataset(settings: Settings) -> Dataset:
    """--train-topics and --train-qrels, which are read with the options of the topics and judgments."""
    return Dataset(
        topics=settings.train_topics,
        qrels=settings.train_qrels,
        topic_columns=settings.topic_columns,
        qrels_columns=settings.qrels_columns,
        topic_field=settings.topic_field,
        encoding=settings.encoding,
        split="train",
        grades=settings.grades,
        data_dir=settings.data_dir,
    )


@contextmanager
def naming_log_flags() -> Iterator[None]:
    """Turn what a reader says of --topics and --qrels into the log's flags."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--(topics|qrels)(?![\w-])", r"--train-\1", str(error))) from error


def read_log(dataset: Dataset, notes: list[str]) -> pa.Table:
    """The log as topics; or, if it is plain text that no judgments refer to, as one query a line."""
    try:
        return dataset.read_queries()
    except InputError:
        path = Path(dataset.topics)
        if dataset.qrels or not _is_plain(path, dataset.encoding):
            raise
    rows = []
    for number, line in numbered_lines(path, dataset.encoding):
        if len(line.strip()) > LONGEST_QUERY:
            raise InputError(f"{path}, line {number}: the text is longer than {LONGEST_QUERY:,} characters")
        rows.append({"query_id": f"line-{number}", "text": line.strip()})
    notes.append("--train-topics has no ids, so each line is read as one query")
    return pa.Table.from_pylist(rows)


def _is_plain(path: Path, encoding: str) -> bool:
    if path.suffix.lower() != ".txt" or not path.is_file():
        return False
    start = head(path, encoding).strip()
    return bool(start) and "\t" not in start and not start.startswith(_STARTS_OF_RECORDS)


def write_log(draft: Draft, settings: Settings, queries: Artifact) -> None:
    """The experiment's own queries under --folds; else those of --train-topics that are not among them."""
    tested = queries.read("queries").slice(0, settings.max_queries)
    if not settings.train_topics:
        draft.write("queries", tested)
        return
    with naming_log_flags():
        logged = read_log(log_dataset(settings), draft.notes)
    wordings = set(map(normalize_query, tested["text"].to_pylist()))
    is_tested = pa.array([normalize_query(text) in wordings for text in logged["text"].to_pylist()])
    repeated = logged.filter(is_tested)
    if len(repeated) == len(logged):
        raise InputError(f"--train-topics {settings.train_topics} holds only test queries; use --folds")
    if len(repeated):
        draft.notes.append(
            f"{len(repeated)} queries of --train-topics are test queries too and are left out, "
            f"such as {repeated['query_id'][0].as_py()!r}"
        )
    draft.write("queries", logged.filter(pc.invert(is_tested)))


def log_judgments(draft: Draft, settings: Settings, corpus: Artifact | None) -> pa.Table:
    """--train-qrels, under the ids that the log and the corpus have."""

    def note(text: str) -> None:
        draft.notes.append(f"--train-qrels: {text.removesuffix(' of the means')}")

    dataset = log_dataset(settings)
    doc_ids = set(corpus.read("documents", ["doc_id"])["doc_id"].to_numpy()) if corpus else None
    with naming_log_flags():
        query_ids = dataset.read_queries()["query_id"].to_pylist()
        return dataset.read_judgments(query_ids, doc_ids, note)
