"""A testbed held in memory, for trying many methods on the pipeline's own samples."""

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
from pipeline.merging.base import MERGERS, MergeRequest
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
    asked: float | None = None
    """The mean number of collections; queries take turns at the whole numbers on either side."""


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
        self._cooperation = self._testbed.cooperation(model)
        self._judgments = Judgments.of(self.context).artifact.read("judgments")
        judged = set(self._judgments["query_id"].to_pylist())
        self.queries = [query for query in Queries.of(self.context).analysed() if query.id in judged]
        self._search = cache(self._results)
        self._ranked = cache(self._selection)

    def central_counts(self) -> dict[str, Floats]:
        """For each query, how many of the central index's top each collection holds."""
        return Select.of(self.context).central_counts()

    def hybrid_counts(self) -> dict[str, Floats]:
        """Like `central_counts`, for the central hybrid."""
        hybrid = Hybrid.of(self.context)
        hybrid.run_here()
        return central_counts(Partition.of(self.context).artifact, hybrid.artifact)

    def selection_request(self, query: Query, k: int | None = None) -> SelectionRequest:
        """What a selector is given for the query."""
        return SelectionRequest(query, self.summary, k or self.context.settings.top_collections or 1)

    def request(self, query: Query, trial: Trial) -> MergeRequest:
        """What a merger is given for the query."""
        number = self.queries.index(query)
        k = trial.asked and round(trial.asked * (number + 1)) - round(trial.asked * number)
        selection = self._ranked(trial.selector, query, int(k or 0))
        answers = []
        for at in selection.order[: selection.chosen]:
            name = self.summary.collections[at]
            results = self._search(name, query, trial.depth, trial.snippets)
            shown = replace(results, scores=None) if trial.hidden else results
            answers.append((name, shown, selection.scores[at]))
        lists = result_lists(answers, self.summary)
        fetch = partial(self._testbed.fetch, query.text)
        return MergeRequest(query, lists, self.summary, fetch, self._cooperation)

    def measure(self, trial: Trial) -> dict[str, Any]:
        """nDCG@10 by query, and the mean costs."""
        merger = MERGERS.parse(trial.merger)
        sizes = self._testbed.true_sizes()
        rows, costs = [], []
        for query in self.queries:
            request = self.request(query, trial)
            merged, cost = merge_with_cost(merger, request, _RUN_DEPTH)
            ids = (request.lists[n].ids[at] for n, at in zip(merged.lists, merged.positions, strict=True))
            rows += [{"query_id": query.id, "doc_id": id, "rank": rank} for rank, id in enumerate(ids, 1)]
            searched = sum(sizes[results.collection] for results in request.lists) / sum(sizes.values())
            costs.append((cost.collections, searched, cost.downloads, cost.rounds))
        means = dict(zip(("asked", "searched", "downloads", "rounds"), np.mean(costs, axis=0), strict=True))
        return {"ndcg": ndcg(evaluate(pa.Table.from_pylist(rows), self._judgments)), **means}

    def _results(self, name: str, query: Query, depth: int, snippets: bool) -> Results:
        testbed = self._with_snippets if snippets else self._testbed
        return testbed.source(name).search(query.text, depth)

    def _selection(self, selector: str, query: Query, k: int | None) -> Selection:
        return SELECTORS.parse(selector).select(self.selection_request(query, k))


def ndcg(metrics: pa.Table) -> Floats:
    """The nDCG@10 of each query."""
    return np.array([row["value"] for row in metrics.to_pylist() if row["measure"] == "nDCG@10"])
