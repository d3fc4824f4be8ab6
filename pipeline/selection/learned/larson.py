"""Selection by logistic regression on term statistics."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.learner import JUDGMENTS, Model
from ...learning.logistic import sigmoid
from ...retrieval.analysis import Query
from ...summaries.lexicon import Lexicon
from ..base import SelectionRequest, Selector
from .labels import holds_relevant
from .regression import fit_shared, logits


class Larson(Selector):
    """Predicts the probability that a collection returns a relevant result, from term statistics.

    One logistic model serves all collections. Its features are the project's choice: the square roots of the
    query's length and of the collection's length; ln(1 + the number of terms that they share); and three
    means over the shared terms, of ln(count in the query), ln(estimated count in the collection) and
    ln(number of collections / number that contain the term).
    """

    name = "larson"
    paper = "Larson 2002"
    ignores = ("csi_model",)
    learns_from = JUDGMENTS

    def learn(self, training: Training) -> Model:
        rows = [_features(example.query, training.summary.lexicon) for example in training.examples]
        return fit_shared(np.array(rows), holds_relevant(training))

    def score(self, request: SelectionRequest) -> Floats:
        return sigmoid(logits(request.model, _features(request.query, request.summary.lexicon)))


def _features(query: Query, lexicon: Lexicon) -> Floats:
    scale = lexicon.sizes / np.maximum(lexicon.documents, 1)
    occurrences = lexicon.ctf(query.terms) * scale
    is_present = occurrences > 0
    shared_terms = is_present.sum(axis=0)
    collection_frequency = np.maximum(is_present.sum(axis=1, keepdims=True), 1)

    def mean_log(values: Floats) -> Floats:
        totals: Floats = np.log(np.where(is_present, values, 1)).sum(axis=0)
        return totals / np.maximum(shared_terms, 1)

    return np.column_stack(
        [
            np.full(len(scale), np.sqrt(query.counts.sum())),
            np.sqrt(lexicon.words * scale),
            np.log1p(shared_terms),
            mean_log(query.counts[:, None]),
            mean_log(occurrences),
            mean_log(len(scale) / collection_frequency),
        ]
    )
