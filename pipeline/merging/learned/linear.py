"""A linear combination of scores, with learned weights."""

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ...learning.base import Example, Training
from ..base import ResultList
from ..fusion.base import number_documents
from ..normalization import normalized
from .base import PerListNorm, TrainedFusion

_RIDGE = 1e-9  # Relative to a source's sum of squares. It makes identical runs share their weight.


class Linear(TrainedFusion):
    """Sums a document's normalised scores, each multiplied by a weight that is learned for its source.

    `norm` chooses the normalisation. The way of fitting the weights is this project's choice: a least-squares
    regression of the returned documents' grades on their scores, with an intercept and no negative weights. A
    negative grade counts as 0, as does the score from a list that lacks the document. If every weight is 0,
    all are set to 1.
    """

    name = "linear"
    paper = "Vogt and Cottrell 1999"
    needs = Need.SCORES
    norm: PerListNorm = "minmax"

    def fit(self, training: Training, sources: list[int]) -> Floats:
        tables = (self._table(example, sources) for example in training.examples if any(example.lists))
        products = np.asarray(sum(table.T @ table for table in tables))
        sums = products[0, 1:]
        centred = products[1:, 1:] - np.outer(sums, sums) / products[0, 0]
        weights = _non_negative_weights(centred[:-1, :-1], centred[:-1, -1], products.diagonal()[1:-1])
        return (weights if weights.any() else np.ones(len(sources)))[:, np.newaxis]

    def points(self, results: ResultList, learned: Floats) -> Floats:
        return learned * normalized([results], self.norm)[0]

    def _table(self, example: Example, sources: list[int]) -> Floats:
        """Return a row for each document: the constant 1, its score in each source, and its grade."""
        lists = [example.lists[source] for source in sources]
        by_list, first, count = number_documents(lists)
        documents = np.concatenate(by_list)
        columns = np.repeat(np.arange(1, len(lists) + 1), [len(results) for results in lists])
        scores = np.concatenate(normalized([results for results in lists if len(results)], self.norm))
        table = np.zeros((count, len(lists) + 2))
        table[:, 0] = 1
        table[documents[first], columns[first]] = scores[first]
        np.maximum.at(table[:, -1], documents, np.concatenate(example.grades or []))
        return table


def _non_negative_weights(covariances: Floats, with_grades: Floats, squares: Floats) -> Floats:
    """Solve non-negative least squares from sums of products, so that only one query's table is in memory."""
    from scipy.optimize import nnls

    ridge = np.diag(_RIDGE * np.where(squares > 0, squares, 1))
    root = np.linalg.cholesky(covariances + ridge)
    weights, _ = nnls(root.T, np.linalg.solve(root, with_grades))
    return np.asarray(weights)
