"""Selection as classification."""

import numpy as np

from ...core.arrays import Floats
from ...learning.base import Training
from ...learning.folds import query_groups
from ...learning.learner import JUDGMENTS, LOG, Model
from ...learning.logistic import sigmoid
from ..base import SelectionRequest, Selector
from ..lexicon.cori import Cori
from ..lexicon.lm import LanguageModel
from ..sample_based.crcs import CrcsExponential, CrcsLinear
from ..sample_based.redde import ReddeTop
from .labels import holds_relevant, top_shares
from .query_similarity import index_queries, similarities
from .regression import fit_each, logits

_SELECTORS = (Cori(), LanguageModel(), ReddeTop(), CrcsLinear(), CrcsExponential())
_MERGED_TOP = 10


class Classifier(Selector):
    """Predicts the probability that a collection has a result in the merged top 10.

    Each collection has its own logistic model. `penalty` is the strength of the L2 penalty that pulls each
    model toward one fitted to all collections.

    The features are the project's choice. Five are the scores of `cori`, `lm`, `redde-top`, `crcs-lin` and
    `crcs-exp`, each scaled from 0 to 1 within the query. The sixth stands for the query's words: it is the
    mean of the collection's labels in the other training queries, weighted by their squared tf-idf cosine
    with the query.
    """

    name = "classifier"
    paper = "Arguello et al. 2009"
    learns_from = LOG
    uses_rescored_top = True
    penalty: float = 30.0

    def check(self) -> None:
        self.require(0 < self.penalty < np.inf, "penalty must be positive and finite")

    def learn(self, training: Training) -> Model:
        queries = [example.query for example in training.examples]
        labels = self._labels(training)
        index = index_queries(queries)
        _, groups = np.unique(query_groups(queries), return_inverse=True)
        rows = []
        for query, group in zip(queries, groups, strict=True):
            similarity = similarities(index, query)
            similarity[groups == group] = 0  # The labels of a query and its repeats are not its features.
            request = SelectionRequest(query, training.summary, len(training.collections))
            rows.append(_features(request, similarity, labels))
        return {"queries": index, "labels": labels} | self._fit(np.array(rows), labels)

    def score(self, request: SelectionRequest) -> Floats:
        similarity = similarities(request.model["queries"], request.query)
        features = _features(request, similarity, request.model["labels"])
        return sigmoid(self._logits(request.model, features))

    def _labels(self, training: Training) -> Floats:
        return (top_shares(training, _MERGED_TOP) > 0).astype(float)

    def _fit(self, features: Floats, labels: Floats) -> Model:
        return fit_each(features, labels, self.penalty)

    def _logits(self, model: Model, features: Floats) -> Floats:
        return logits(model, features)


class JudgedClassifier(Classifier):
    """Predicts the probability that a collection returns a relevant result.

    It is `classifier` trained on relevance judgments, with the same features and `penalty`.
    """

    name = "classifier-judged"
    learns_from = JUDGMENTS

    def _labels(self, training: Training) -> Floats:
        return holds_relevant(training)


def _features(request: SelectionRequest, similarity: Floats, labels: Floats) -> Floats:
    scores = np.column_stack([selector.score(request) for selector in _SELECTORS])
    spans = np.ptp(scores, axis=0)
    scaled = (scores - scores.min(axis=0)) / np.where(spans > 0, spans, 1)
    weights = similarity**2
    return np.column_stack([scaled, weights @ labels / (weights.sum() or 1)])
