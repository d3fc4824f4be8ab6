"""One query's answers as a ranking of documents, each with all its copies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..connectors.results import LiveResults
from ..learning.learner import Model
from ..merging.base import Fetch, Merger, MergeRequest, ResultList
from ..merging.merge import merge, result_lists
from ..retrieval.analysis import Query
from ..summaries.summary import Summary
from .copies import Copy, documents
from .selection import weighted_order


class Ranked(NamedTuple):
    """A document's score, and its copies: first the one that earned the place."""

    score: float
    copies: list[Copy]

    @property
    def fullest(self) -> Copy:
        """The copy to show."""
        return max(self.copies, key=lambda copy: copy.fullness)


@dataclass(frozen=True)
class Ranker:
    """What merges a federation's answers. `weights` holds those of the sources that are not 1."""

    merger: Merger
    summary: Summary | None
    selection_floor: float
    weights: Mapping[str, float]
    shared_ids: bool
    model: Model = None  # type: ignore[assignment]  # Absent for a merger that does not learn.
    language: str = "english"

    def documents(self, answers: Mapping[str, LiveResults], depth: int) -> list[list[Copy]]:
        """The copies of each document among the first `depth` hits of the answers."""
        return documents({name: results.hits[:depth] for name, results in answers.items()}, self.shared_ids)

    def lists(
        self,
        answers: Mapping[str, LiveResults],
        selection_scores: Mapping[str, float],
        depth: int,
        found: list[list[Copy]],
    ) -> list[ResultList]:
        """The answers as a merger sees them. A result's key is its document's place in `found`."""
        scored = [(name, results.first(depth), selection_scores[name]) for name, results in answers.items()]
        keys = {name: [0] * len(results.ids) for name, results, _ in scored}
        for key, copies in enumerate(found):
            for copy in copies:
                keys[copy.source][copy.position] = key
        return result_lists(scored, self.summary, list(keys.values()))

    def rank(
        self,
        query: Query,
        answers: Mapping[str, LiveResults],
        selection_scores: Mapping[str, float],
        depth: int,
        fetch: Fetch,
    ) -> list[Ranked]:
        """Every document among the first `depth` hits of the answers, best first."""
        found = self.documents(answers, depth)
        lists = self.lists(answers, selection_scores, depth, found)
        request = MergeRequest(query, lists, self.summary, fetch)  # type: ignore[arg-type]
        request.selection_floor = self.selection_floor
        request.model = self.model
        request.language = self.language
        merged = merge(self.merger, request)
        keys = [results.keys.tolist() for results in lists]
        winners = zip(merged.lists.tolist(), merged.positions.tolist(), strict=True)
        ranking = [_led_by(lists[number].collection, found[keys[number][at]]) for number, at in winners]
        # The scores stay with the places, so that they still descend.
        return list(map(Ranked, merged.scores.tolist(), self._weighted(ranking)))

    def _weighted(self, ranking: list[list[Copy]]) -> list[list[Copy]]:
        if not self.weights:
            return ranking
        weights = [max(self.weights.get(copy.source, 1.0) for copy in copies) for copies in ranking]
        return [ranking[at] for at in weighted_order(np.array(weights))]


def _led_by(source: str, copies: list[Copy]) -> list[Copy]:
    return copies if len(copies) == 1 else sorted(copies, key=lambda copy: copy.source != source)
