"""Prediction of the grade at each collection and rank from the training queries most similar to a query."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from ..core.arrays import Floats, Ints
from ..retrieval.analysis import Query
from .base import Training
from .folds import query_groups
from .learner import JUDGMENTS, Learner, Model

_MAX_RANKS = 1000
_MAX_HELD_OUT = 1000
_GRAM = 4
_NEIGHBOURS = (5, 10, 20, 40, 80)
_POWERS = (1.0, 2.0, 3.0)
_PRIORS = (0.001, 0.01, 0.1, 1.0)
_POOLINGS = (0.0, 0.5, 1.0)


class _Hyperparameters(NamedTuple):
    neighbours: int
    power: float
    """A neighbour's weight is its cosine to this power."""
    prior: float
    """The weight of the mean over all training queries."""
    pooling: float
    """How much of a rank's residual from that mean is replaced by the mean residual of its list."""


def _terms(query: Query) -> Mapping[str, float]:
    return dict(zip(query.terms, query.counts, strict=True))


def _grams(query: Query) -> Mapping[str, float]:
    """Count character 4-grams, which keep what analysis drops: stop words, endings and word order."""
    text = f" {' '.join(query.text.casefold().split())} "
    return Counter(text[start : start + _GRAM] for start in range(len(text) - _GRAM + 1))


_VIEWS = {"terms": _terms, "grams": _grams}


class NeighbourLearner(Learner):
    """Base class of the `neighbours` selector and merger, which models each collection's top `ranks`."""

    learns_from = JUDGMENTS
    ranks: int = 10

    def check(self) -> None:
        """Refuse an impossible number of ranks."""
        self.require(1 <= self.ranks <= _MAX_RANKS, f"ranks must be from 1 to {_MAX_RANKS}")

    def learn(self, training: Training) -> Model:
        """Return the model that `expected_grades` reads."""
        return _learn_grades(training, self.ranks)


def _learn_grades(training: Training, ranks: int) -> Model:
    """Store the training queries' tf-idf vectors and grades, with the settings that predict them best."""
    queries = [example.query for example in training.examples]
    grades = _grades(training, ranks)
    mean = grades.sum(axis=0) / max(len(grades), 1)
    residuals = grades - mean
    _, groups = np.unique(query_groups(queries), return_inverse=True)
    best = min(
        (_fitted(view, queries, groups, residuals) for view in _VIEWS), key=lambda model: model["error"]
    )
    return best | {"collections": list(training.collections), "mean": mean, "departures": residuals}


def _fitted(view: str, queries: Sequence[Query], groups: Ints, residuals: Floats) -> Model:
    """Build the query vectors for one view, terms or 4-grams, and choose its best hyperparameters."""
    document_frequencies = Counter(term for query in queries for term in _VIEWS[view](query))
    model: Model = {
        "view": view,
        "columns": {term: column for column, term in enumerate(document_frequencies)},
        "idf": np.log((len(queries) + 1) / np.array(list(document_frequencies.values()), float)),
    }
    vectors = _vectors(queries, model)
    errors = _held_out_errors(vectors, groups, residuals)
    constants = min(errors, key=errors.__getitem__)
    model |= {"weights": vectors.data, "terms": vectors.indices, "starts": vectors.indptr}
    return model | {"constants": constants._asdict(), "error": errors[constants]}


def expected_grades(query: Query, model: Model) -> Floats:
    """Predict a query's grades, with a row for each of the model's collections and a column for each rank."""
    shape = (len(model["departures"]), len(model["idf"]))
    known = scipy.sparse.csr_array((model["weights"], model["terms"], model["starts"]), shape)
    cosines = known @ _vectors([query], model).toarray()[0]
    constants = _Hyperparameters(**model["constants"])
    nearest = np.argsort(-cosines, kind="stable")[: constants.neighbours]
    weights = cosines[nearest] ** constants.power
    summed = np.tensordot(weights, model["departures"][nearest], 1)
    residual = _pooled(summed, constants.pooling) / (weights.sum() + constants.prior)
    return np.maximum(model["mean"] + residual, 0)


def _vectors(queries: Sequence[Query], model: Model) -> scipy.sparse.csr_array:
    """Return a unit tf-idf vector for each query. Terms that occur in no training query are left out."""
    columns = model["columns"]
    weights: list[float] = []
    terms: list[int] = []
    starts = [0]
    for query in queries:
        counts = {term: count for term, count in _VIEWS[model["view"]](query).items() if term in columns}
        own = [columns[term] for term in counts]
        vector = (1 + np.log(list(counts.values()))) * model["idf"][own]
        weights.extend(vector / (np.linalg.norm(vector) or 1))
        terms.extend(own)
        starts.append(len(terms))
    return scipy.sparse.csr_array(
        (np.array(weights), np.array(terms, int), starts), (len(queries), len(columns))
    )


def _grades(training: Training, ranks: int) -> Floats:
    """Return the grades by query, collection and rank. A missing result or a negative grade counts as 0."""
    grades = np.zeros((len(training.examples), len(training.collections), ranks))
    for row, example in enumerate(training.examples):
        for collection, own in enumerate(example.grades or ()):
            grades[row, collection, : len(own)] = own[:ranks]
    return np.maximum(grades, 0)


def _pooled(residuals: Floats, pooling: float) -> Floats:
    return (1 - pooling) * residuals + pooling * residuals.mean(axis=-1, keepdims=True)


def _held_out_errors(
    vectors: scipy.sparse.csr_array, groups: Ints, residuals: Floats
) -> dict[_Hyperparameters, float]:
    """Return the squared error of each combination of hyperparameters, leaving out each query's group."""
    count, collections, ranks = residuals.shape
    held_out = np.arange(0, count, 1 + count // _MAX_HELD_OUT)
    cosines = (vectors[held_out] @ vectors.T).toarray()
    cosines[groups[held_out, None] == groups] = 0
    order = np.argsort(-cosines, axis=1, kind="stable")
    truth = residuals[held_out]
    errors = {}
    for neighbours, power in product(_NEIGHBOURS, _POWERS):
        weights = cosines**power
        np.put_along_axis(weights, order[:, neighbours:], 0, axis=1)
        summed = scipy.sparse.csr_array(weights) @ residuals.reshape(count, collections * ranks)
        totals = weights.sum(axis=1).reshape(-1, 1, 1)
        for pooling in _POOLINGS:
            pooled = _pooled(summed.reshape(truth.shape), pooling)
            for prior in _PRIORS:
                error = np.square(pooled / (totals + prior) - truth).sum()
                errors[_Hyperparameters(neighbours, power, prior, pooling)] = float(error)
    return errors
