"""A testbed held in memory, for trying many methods on the pipeline's own samples."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.core.arrays import Floats
from pipeline.core.source import Results
from pipeline.evaluation.measures import evaluate
from pipeline.experiments.context import Context
from pipeline.experiments.stages.select import central_counts
from pipeline.merging.base import MERGERS, MergeRequest, ResultList
from pipeline.merging.costs import merge_with_cost
from pipeline.merging.merge import result_lists
from pipeline.retrieval.analysis import Query
from pipeline.selection.base import SELECTORS, Selection, SelectionRequest
from tasks.plan import plan
from tasks.stages.central import Hybrid
from tasks.stages.dataset import Judgments, Queries
from tasks.stages.evaluate import EvaluateCentral
from tasks.stages.index import Partition
from tasks.stages.select import Select
from tasks.stages.summary import Csi, SampleVectors, Stats

_SNIPPET_WORDS = 30
_RUN_DEPTH = 10


@dataclass(frozen=True)
class Trial:
    """One way to ask and merge."""

    merger: str = "adaptive"
    selector: str = "cori"
    depth: int = 10
    hidden: bool = False
    snippets: bool = False


class Bench:
    """The judged queries of one testbed, with its summary and its sources."""

    def __init__(self, **settings: Any) -> None:
        given = Context.of(**{"engines": "inquery lm vsm", "run_depth": _RUN_DEPTH, **settings})
        self.context = plan(replace(given, quiet=True))
        stats = Stats.of(self.context)
        stats.run_here()
        self.central = EvaluateCentral.of(self.context)
        self.central.run_here()
        model = self.context.settings.csi_model
        self.summary = Csi.of(self.context).summary(stats, model)
        if self.context.embedder:
            vectors = SampleVectors.of(self.context)
            vectors.run_here()
            self.summary = vectors.added_to(self.summary)
        self._testbed = Csi.of(self.context).testbed()
        self._with_snippets = Csi.of(self.context.changed(snippet_words=_SNIPPET_WORDS)).testbed()
        for testbed in (self._testbed, self._with_snippets):
            testbed.plan_with(self.summary.lexicon, self.context.settings.requests)
        self._cooperation = self._testbed.cooperation(model)
        self._judgments = Judgments.of(self.context).artifact.read("judgments")
        judged = set(self._judgments["query_id"].to_pylist())
        self.queries = [query for query in Queries.of(self.context).analysed() if query.id in judged]
        self._search = cache(self._results)
        self._ranked = cache(self._selection)

    def central_ndcg(self) -> float:
        """The mean nDCG@10 of one index of all the documents."""
        return float(ndcg(self.central.artifact.read("metrics")).mean())

    def ndcg_of(self, rankings: Mapping[str, Iterable[str]]) -> Floats:
        """The nDCG@10 of each query, given the ranked document ids by query id."""
        rows = [
            {"query_id": query, "doc_id": id, "rank": rank}
            for query, ids in rankings.items()
            for rank, id in enumerate(ids, 1)
        ]
        return ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments))

    def central_counts(self) -> dict[str, Floats]:
        """For each query, how many of the central index's top each collection holds."""
        return Select.of(self.context).central_counts()

    def hybrid_counts(self) -> dict[str, Floats]:
        """Like `central_counts`, for the central hybrid."""
        hybrid = Hybrid.of(self.context)
        hybrid.run_here()
        return central_counts(Partition.of(self.context).artifact, hybrid.artifact)

    def selection_request(self, query: Query) -> SelectionRequest:
        """What a selector is given for the query."""
        return SelectionRequest(query, self.summary, self.context.settings.top_collections or 1)

    def request(self, query: Query, trial: Trial) -> MergeRequest:
        """What a merger is given for the query."""
        selection = self._ranked(trial.selector, query)
        answers = []
        for at in selection.order[: selection.chosen]:
            name = self.summary.collections[at]
            results = self._search(name, query, trial.depth, trial.snippets)
            shown = replace(results, scores=None) if trial.hidden else results
            answers.append((name, shown, selection.scores[at]))
        return self.request_for(query, result_lists(answers, self.summary))

    def request_to_all(self, query: Query) -> MergeRequest:
        """What a merger is given when every collection is asked, in the summary's order."""
        names = self.summary.collections
        answers = [(name, self._search(name, query, _RUN_DEPTH, False), 0.0) for name in names]
        return self.request_for(query, result_lists(answers, self.summary))

    def request_for(self, query: Query, lists: list[ResultList]) -> MergeRequest:
        """What a merger is given for these lists."""
        fetch = partial(self._testbed.fetch, query.text)
        return MergeRequest(query, lists, self.summary, fetch, self._cooperation)

    def measure(self, trial: Trial) -> dict[str, Any]:
        """Measure the nDCG@10 of each query, and the mean number of downloads."""
        merger = MERGERS.parse(trial.merger)
        rankings, downloads = {}, []
        for query in self.queries:
            request = self.request(query, trial)
            merged, cost = merge_with_cost(merger, request, _RUN_DEPTH)
            places = zip(merged.lists, merged.positions, strict=True)
            rankings[query.id] = [request.lists[number].ids[at] for number, at in places]
            downloads.append(cost.downloads)
        return {"ndcg": self.ndcg_of(rankings), "downloads": float(np.mean(downloads))}

    def _results(self, name: str, query: Query, depth: int, snippets: bool) -> Results:
        testbed = self._with_snippets if snippets else self._testbed
        return testbed.source(name).search(query.text, depth)

    def _selection(self, selector: str, query: Query) -> Selection:
        return SELECTORS.parse(selector).select(self.selection_request(query))


def ndcg(metrics: pa.Table) -> Floats:
    """The nDCG@10 of each query."""
    return np.array([row["value"] for row in metrics.to_pylist() if row["measure"] == "nDCG@10"])
