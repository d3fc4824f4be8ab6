"""COSCO: selection by coverage and overlap."""

import numpy as np

from ...learning.base import Training
from ...learning.learner import LOG, Model
from ..base import Selection, SelectionRequest, Selector
from ..learned.query_similarity import index_queries, neighbour_weights, similarities


class Cosco(Selector):
    """Repeatedly takes the collection that adds the most new results, judging by similar past queries.

    Two details are the project's choice. A query's class is its `neighbours` nearest training queries by
    tf-idf. Only their first `top` merged results count, because lists that are cut at one depth would all
    cover the same number of results.
    """

    name = "cosco"
    paper = "Hernandez and Kambhampati 2005"
    learns_from = LOG
    uses_rescored_top = True
    uses_summary = False
    neighbours: int = 10
    top: int = 20

    def check(self) -> None:
        self.require(min(self.neighbours, self.top) > 0, "neighbours and top must be positive")

    def learn(self, training: Training) -> Model:
        """Record which collections returned each top result. Identical rows are stored once."""
        numbers = []
        membership = []
        for number, example in enumerate(training.examples):
            returned = [set(results.keys.tolist()) for results in example.lists]
            for collection, place in example.merged_top(self.top):
                key = int(example.lists[collection].keys[place])
                numbers.append(number)
                membership.append([key in keys for keys in returned])
        table = np.array(membership, bool).reshape(len(numbers), len(training.collections))
        distinct, rows = np.unique(table, axis=0, return_inverse=True)
        return {
            "queries": index_queries([example.query for example in training.examples]),
            "holders": distinct,
            "result_rows": rows.ravel(),
            "result_queries": np.array(numbers, int),
        }

    def select(self, request: SelectionRequest) -> Selection:
        """Score each collection by its expected number of new results. Ties go to the larger coverage."""
        model = request.model
        membership = model["holders"]
        weights = neighbour_weights(similarities(model["queries"], request.query), self.neighbours)
        uncovered = np.bincount(model["result_rows"], weights[model["result_queries"]], len(membership))
        remaining = np.argsort(-(uncovered @ membership), kind="stable").tolist()
        scores = np.zeros(len(remaining))
        order = []
        while remaining:
            new_results = uncovered @ membership
            best = remaining.pop(new_results[remaining].argmax())
            order.append(best)
            scores[best] = new_results[best]
            uncovered[membership[:, best]] = 0
        return Selection(np.array(order), scores, request.k)
