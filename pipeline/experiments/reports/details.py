"""What the report shows of one experiment, gathered from its artifacts."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from statistics import fmean

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...core.errors import unknown_name
from ...evaluation.selection import selection_measures
from ...store.artifact import Artifact
from ..outcome import Outcome
from ..stages.select import judged_rankings
from .charts import Points
from .report import Detail
from .tables import Rows

_QUERIES = 10
_RESULTS = 10
_CHARACTERS = 160
_LARGEST_K = 20
_MOST_SUGGESTED = 100


def shown_queries(queries: Artifact, max_queries: int | None, wanted: Sequence[str]) -> dict[str, str]:
    """The texts of the wanted queries, or else of the first few, by id."""
    rows = queries.read("queries").slice(0, max_queries).to_pylist()
    texts = {row["query_id"]: row["text"] for row in rows}
    for id in set(wanted) - texts.keys():
        raise unknown_name("--query", id, list(texts)[:_MOST_SUGGESTED])
    return {id: texts[id] for id in wanted or list(texts)[:_QUERIES]}


def detail_of(label: str, outcomes: Sequence[Outcome], query_ids: list[str], measure: str) -> Detail:
    """The top results and fitted lines of these queries under the first seed, and the recall under all."""
    outcome = outcomes[0]
    shown = pc.field("query_id").isin(pa.array(query_ids, pa.string()))
    run = outcome.ranking.read("run").filter(shown & (pc.field("rank") <= _RESULTS)).to_pylist()
    judged = outcome.artifacts["judgments"].read("judgments").filter(shown).to_pylist()
    grades = {(row["query_id"], row["doc_id"]): row["relevance"] for row in judged}
    texts = _beginnings(outcome, [row["doc_id"] for row in run])
    for row in run:
        row["grade"] = grades.get((row["query_id"], row["doc_id"]), "")
        row["text"] = texts.get(row["doc_id"], "")
    results: dict[str, Rows] = {id: [] for id in query_ids} | _by_query(run)
    measured = outcome.metrics.filter(shown & (pc.field("measure") == measure)).to_pylist()
    values = {row["query_id"]: row["value"] for row in measured}
    if "merge" not in outcome.artifacts:
        return Detail(label, [], results, {}, values)
    fits = outcome.ranking.read("fits").filter(shown).to_pylist()
    return Detail(label, _recall(outcomes), results, _by_query(fits), values)


def _beginnings(outcome: Outcome, doc_ids: list[str]) -> dict[str, str]:
    if "corpus" not in outcome.artifacts:
        return {}
    listed = pc.field("doc_id").isin(pa.array(doc_ids, pa.string()))
    documents = pq.read_table(outcome.artifacts["corpus"].files("documents")[0], filters=listed)
    return {row["doc_id"]: f"{row['title']} {row['text']}"[:_CHARACTERS] for row in documents.to_pylist()}


def _recall(outcomes: Sequence[Outcome]) -> Points:
    by_cutoff = defaultdict(list)
    for outcome in outcomes:
        holdings = "runs" if outcome.settings.runs else "partition"
        if holdings in outcome.artifacts:
            for k, recall in _recall_of(*(outcome.artifacts[n] for n in ("select", holdings, "judgments"))):
                by_cutoff[k].append(recall)
    return [(k, fmean(found)) for k, found in by_cutoff.items()]


@lru_cache  # Rows that differ in merging share a selection.
def _recall_of(select: Artifact, partition: Artifact, judgments: Artifact) -> Points:
    cutoffs = list(range(1, min(partition.rows("collections"), _LARGEST_K) + 1))
    rankings = judged_rankings(select, partition, judgments)
    measures = [selection_measures(ranking.relevant, cutoffs) for ranking in rankings]
    return [(k, fmean(one[f"R@{k}"] for one in measures)) for k in cutoffs if measures]


def _by_query(rows: Rows) -> dict[str, Rows]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["query_id"]].append(row)
    return grouped
