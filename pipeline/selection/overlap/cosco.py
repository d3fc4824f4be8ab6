"""COSCO: selection by coverage and overlap."""

import numpy as np

from ...learning.base import Training
from ...learning.learner import LOG, Model
from ..base import Selection, SelectionRequest, Selector
from ..learned.query_similarity import index_queries, neighbour_weights, similarities


class Cosco(Selector):
    """Adds the collection with the most results of similar past queries that those before it lack.

    The project's choices: a query's class is its nearest past queries by tf-idf, and the results that count
    are their merged `top`, since lists cut at one depth would all cover the same number.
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
        """Which collections returned each top result. Results with the same holders share a row."""
        numbers = []
        holders = []
        for number, example in enumerate(training.examples):
            returned = [set(results.keys.tolist()) for results in example.lists]
            for collection, place in example.merged_top(self.top):
                key = int(example.lists[collection].keys[place])
                numbers.append(number)
                holders.append([key in keys for keys in returned])
        table = np.array(holders, bool).reshape(len(numbers), len(training.collections))
        distinct, rows = np.unique(table, axis=0, return_inverse=True)
        return {
            "queries": index_queries([example.query for example in training.examples]),
            "holders": distinct,
            "result_rows": rows.ravel(),
            "result_queries": np.array(numbers, int),
        }

    def select(self, request: SelectionRequest) -> Selection:
        """A score is the expected number of new results. Of equal ones, the larger coverage goes first."""
        model = request.model
        holders = model["holders"]
        weights = neighbour_weights(similarities(model["queries"], request.query), self.neighbours)
        uncovered = np.bincount(model["result_rows"], weights[model["result_queries"]], len(holders))
        waiting = np.argsort(-(uncovered @ holders), kind="stable").tolist()
        scores = np.zeros(len(waiting))
        order = []
        while waiting:
            new_results = uncovered @ holders
            best = waiting.pop(new_results[waiting].argmax())
            order.append(best)
            scores[best] = new_results[best]
            uncovered[holders[:, best]] = 0
        return Selection(np.array(order), scores, request.k)
