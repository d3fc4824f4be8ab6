"""Reading a dataset's documents, queries and judgments."""

from collections import defaultdict
from contextlib import closing
from dataclasses import fields, replace

import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import InputError, flag
from ...core.settings import FIELDS, Settings
from ...datasets.dataset import Dataset
from ...retrieval.analysis import Analyzer, Query
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context


def dataset_of(settings: Settings) -> Dataset:
    """The dataset that the settings name."""
    names = [field.name for field in fields(Dataset) if field.name in FIELDS]
    return Dataset(**{name: getattr(settings, name) for name in names})


def dataset_in(context: Context) -> Dataset:
    """The experiment's dataset. Files that other flags name are never taken for a part of it."""
    paths = {name: getattr(choice.method, "file", "") for name, choice in context.choices.items()}
    paths |= {"federation": context.settings.federation, "out": context.out}
    others = ("train_topics", "train_qrels", "runs", "descriptions", "duplicates", "selection_qrels")
    paths |= {name: getattr(context.settings, name) for name in others}
    reserved = tuple((str(path), f"named by {flag(name)}") for name, path in paths.items() if path)
    return replace(dataset_of(context.settings), reserved=reserved)


def write_corpus(draft: Draft, dataset: Dataset) -> None:
    """Write the documents, one row group per batch."""
    draft.notes.extend(dataset.columns_notes("corpus"))
    with closing(dataset.read_documents(draft.notes.append)) as batches:
        for table in draft.progress(batches, "batches"):
            draft.write("documents", table)


def write_queries(draft: Draft, dataset: Dataset) -> None:
    """Every query, judged or not."""
    draft.notes.extend(dataset.columns_notes("topics"))
    draft.write("queries", dataset.read_queries())


def write_judgments(
    draft: Draft, dataset: Dataset, queries: Artifact, corpus: Artifact | None, max_queries: int | None
) -> None:
    """Write the judgments of the test queries, with ids spelled as in the queries and the corpus."""
    draft.write("judgments", judgments_of(dataset, queries, corpus, max_queries, draft.notes))


def judgments_of(
    dataset: Dataset, queries: Artifact, corpus: Artifact | None, max_queries: int | None, notes: list[str]
) -> pa.Table:
    """The table that `write_judgments` writes."""
    query_ids = queries.read("queries")["query_id"].to_pylist()
    doc_ids = corpus.read("documents", ["doc_id"])["doc_id"] if corpus else None
    notes.extend(dataset.columns_notes("qrels"))
    judged = dataset.read_judgments(query_ids, doc_ids, notes.append)
    kept = judged.filter(pc.is_in(judged["query_id"], pa.array(query_ids[:max_queries])))
    if not len(kept):
        raise InputError(f"--max-queries {max_queries} leaves no judged query; raise it or leave it out")
    return kept


def analysed_queries(queries: Artifact, language: str, max_queries: int | None) -> list[Query]:
    """The queries that an experiment runs."""
    analyzer = Analyzer(language)
    rows = queries.read("queries").slice(0, max_queries).to_pylist()
    return [analyzer.query(row["text"], row["query_id"]) for row in rows]


def grades_by_query(judgments: Artifact) -> dict[str, dict[str, int]]:
    """For each judged query, the grades by document id."""
    grades: dict[str, dict[str, int]] = defaultdict(dict)
    for row in judgments.read("judgments").to_pylist():
        grades[row["query_id"]][row["doc_id"]] = row["relevance"]
    return dict(grades)
