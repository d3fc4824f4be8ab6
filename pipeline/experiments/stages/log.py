"""The training queries, and the judgments of a separate log."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError
from ...core.settings import Settings
from ...datasets.dataset import Dataset
from ...datasets.judgments import matched_queries
from ...learning.folds import query_groups
from ...retrieval.analysis import Analyzer
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context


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


def training_topics(settings: Settings) -> str:
    """--train-topics or, for --train-qrels alone, the dataset's queries. BEIR has all splits in one file."""
    if settings.train_topics or not settings.train_qrels or settings.folds:
        return settings.train_topics
    if settings.topics or not (settings.dataset and Path(settings.dataset).exists()):
        return settings.topics
    with suppress(InputError):
        files = replace(log_dataset(settings), topics=settings.dataset).files("topics")
        return str(*files.values()) if len(files) == 1 else settings.dataset
    return ""


def log_dataset_in(context: Context) -> Dataset:
    """The experiment's training queries and judgments."""
    return log_dataset(context.settings)


@contextmanager
def naming_log_flags() -> Iterator[None]:
    """In error messages, replace --topics and --qrels with --train-topics and --train-qrels."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"--(topics|qrels)(?![\w-])", r"--train-\1", str(error))) from error


def write_log(
    draft: Draft, log: Dataset | None, queries: Artifact, max_queries: int | None, language: str
) -> None:
    """Write the queries of `log` that are not test queries. Without a log, write the test queries."""
    tested = queries.read("queries").slice(0, max_queries)
    if log is None:
        draft.write("queries", tested)
        return
    with naming_log_flags():
        logged = log.read_log(lambda text: draft.notes.append(f"--train-topics {text}"))
    is_tested = _is_tested(logged, tested, language)
    repeated = logged.filter(is_tested)
    if len(repeated) == len(logged):
        raise InputError(f"--train-topics {log.topics} holds only test queries; use --folds")
    if len(repeated):
        draft.notes.append(
            f"{len(repeated)} queries of --train-topics are test queries too and are left out, "
            f"such as {repeated['query_id'][0].as_py()!r}"
        )
    kept = logged.filter(pc.invert(is_tested))
    test_ids = set(tested["query_id"].to_pylist())
    if shared := matched_queries(set(kept["query_id"].to_pylist()), test_ids, lambda text: None):
        draft.notes.append(
            f"{len(shared)} queries of --train-topics have the id of a test query, such as {min(shared)!r}; "
            "they are trained on because their terms differ, so check that they are not reworded test queries"
        )
    draft.write("queries", kept)


def _is_tested(logged: pa.Table, tested: pa.Table, language: str) -> pa.Array:
    """Whether each logged query is in the group of some test query."""
    texts = [*tested["text"].to_pylist(), *logged["text"].to_pylist()]
    groups = query_groups(list(map(Analyzer(language).query, texts)))
    test_groups = set(groups[: len(tested)])
    return pa.array([group in test_groups for group in groups[len(tested) :]], pa.bool_())


def log_judgments(draft: Draft, dataset: Dataset, corpus: Artifact | None) -> pa.Table:
    """Read --train-qrels, with ids spelled as in the log and the corpus."""

    def note(text: str) -> None:
        draft.notes.append(f"--train-qrels: {text.removesuffix(' of the means')}")

    doc_ids = set(corpus.read("documents", ["doc_id"])["doc_id"].to_numpy()) if corpus else None
    with naming_log_flags():
        query_ids = dataset.read_queries()["query_id"].to_pylist()
        return dataset.read_judgments(query_ids, doc_ids, note)
