"""Every collection's results for the training queries, and the merged top of those results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...core.settings import Settings
from ...core.source import RESULT_BYTES
from ...merging.base import MergeRequest, ResultList
from ...merging.costs import merge_with_cost
from ...retrieval.analysis import Query
from ...store.artifact import Artifact
from ...store.draft import Draft
from ...summaries.summary import Summary
from ..context import Context
from .search import hides_text, spent_on_plans, write_lists
from .stored_lists import StoredLists
from .testbed import Testbed

_MOST_RESULTS = 3_000_000
_LEAST_CAP = 10
_MERGED_PLACES = 1000


def training_depth(depth: int, collections: int, queries: int) -> int:
    """`depth`, or less if the answers to all the training queries would not fit in memory."""
    return min(depth, max(_MOST_RESULTS // (collections * queries), _LEAST_CAP))


def write_answers(draft: Draft, testbed: Testbed, log: Artifact, depth: int) -> None:
    """Send every training query to this part's collections, and write the same tables as `search`."""
    names = list(testbed.true_sizes())
    query_ids = log.read("queries")["query_id"].to_pylist()
    capped = training_depth(depth, len(names), len(query_ids))
    if capped < depth:
        draft.notes.append(
            f"training asks for {capped} results, not --depth {depth}, so that the answers of "
            f"{len(names)} collections to {len(query_ids):,} queries fit in memory"
        )
    write_lists(draft, testbed, dict.fromkeys(names, dict.fromkeys(query_ids, capped)), log)


@dataclass(frozen=True)
class TrainingAnswers:
    """The training queries with their stored results. `answers` is None if the method reads no results."""

    queries: list[Query]
    collections: Sequence[str]
    summary: Summary
    answers: Artifact | None


class TrainingLists:
    """Every collection's list for a training query."""

    def __init__(self, answered: TrainingAnswers, settings: Settings) -> None:
        assert answered.answers, "only for a method that reads lists"
        self._stored = StoredLists(answered.answers, answered.summary, settings.exclude_self)
        self._collections = answered.collections
        self.hide_text = hides_text(settings)

    def of(self, query: Query) -> list[ResultList]:
        """The lists, in the order of the collections. No selector has scored them."""
        return [self._stored.get(query.id, name, 0.0) for name in self._collections]

    def shown(self, query: Query) -> list[ResultList]:
        """The lists as a method sees them, without any text that was fetched only to find duplicates."""
        lists = self.of(query)
        return [replace(results, texts=None) for results in lists] if self.hide_text else lists


def write_merged_top(draft: Draft, context: Context, answered: TrainingAnswers, testbed: Testbed) -> None:
    """Merge this part's training queries. Writes the ranking to `places` and the downloads to `cost`."""
    settings = context.settings
    lists = TrainingLists(answered, settings)
    queries = [answered.queries[number] for number in draft.share(len(answered.queries))]
    if settings.federation:  # A search that is repeated before a download must have the same plan.
        testbed.plan_with(answered.summary.lexicon)
    tops = []
    costs = []
    for query in draft.progress(queries, "queries"):
        request = MergeRequest(query, lists.of(query), answered.summary, partial(testbed.fetch, query.text))
        merged, cost = merge_with_cost(
            context.method("merger"),
            request,
            _MERGED_PLACES,
            settings.near_duplicates,
            hide_text=lists.hide_text,
        )
        spent = replace(cost, searches=0, bytes=cost.download_bytes)  # `answers` counts the searches.
        testbed.charge_repeats(spent)
        downloads = spent.downloads + spent.retried_downloads
        costs.append(
            {"query_id": query.id, "searches": spent.searches, "downloads": downloads, "bytes": spent.bytes}
        )
        tops.append(merged)
    query_numbers = np.repeat(np.arange(len(queries)), [len(top.lists) for top in tops])
    places = {
        "query_id": pa.array([query.id for query in queries]).take(query_numbers),
        "list": np.concatenate([top.lists for top in tops]).astype(np.int32),
        "position": np.concatenate([top.positions for top in tops]).astype(np.int32),
    }
    draft.write("places", pa.table(places))
    draft.write("cost", pa.Table.from_pylist(costs))


def read_merged_tops(merged: Artifact) -> dict[str, np.ndarray]:
    """For each query that has results, its ranking as rows of (list number, position in that list)."""
    table = merged.read("places")
    places = np.column_stack([table["list"].to_numpy(), table["position"].to_numpy()])
    runs = pc.run_end_encode(table["query_id"].combine_chunks())
    ends = runs.run_ends.to_pylist()
    return dict(zip(runs.values.to_pylist(), np.split(places, ends)[:-1], strict=True))


def answers_cost(answers: Artifact) -> dict[str, int]:
    """The requests and bytes that the answers took."""
    spent = RESULT_BYTES * answers.rows("results")
    if "text" in pq.read_schema(answers.files("results")[0]).names:
        spent += pc.sum(pc.binary_length(answers.read("results", ["text"])["text"])).as_py() or 0
    plans = spent_on_plans(answers).values()
    searches = answers.rows("lists") + sum(plan["searches"] for plan in plans)
    return {"searches": searches, "downloads": 0, "bytes": spent + sum(plan["bytes"] for plan in plans)}
