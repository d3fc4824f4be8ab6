"""Logistic models for selectors. Features are arrays by query, collection and feature."""

import numpy as np

from ...core.arrays import Floats
from ...learning.learner import Model
from ...learning.logistic import fit_logistic, log_odds

_MIN_DEVIATION = 1e-9


def fit_shared(features: Floats, labels: Floats) -> Model:
    """Fit one model for all collections, on features scaled to mean 0 and standard deviation 1."""
    rows = features.reshape(-1, features.shape[-1])
    spread = rows.std(axis=0)
    model = {"mean": rows.mean(axis=0), "spread": np.where(spread > _MIN_DEVIATION, spread, 1)}
    shared = fit_logistic(_scaled(model, rows), labels.ravel())
    return model | {"coefficients": np.tile(shared, (features.shape[1], 1))}


def fit_each(features: Floats, labels: Floats, penalty: float) -> Model:
    """Fit a model for each collection. `penalty` pulls its weights toward those of the shared model."""
    model = fit_shared(features, labels)
    scaled = _scaled(model, features)
    own = [
        fit_logistic(scaled[:, collection], labels[:, collection], penalty, shared)
        for collection, shared in enumerate(model["coefficients"])
    ]
    return model | {"coefficients": np.array(own)}


def logits(model: Model, features: Floats) -> Floats:
    """Return each collection's log odds for one query's `features`."""
    pairs = zip(model["coefficients"], _scaled(model, features), strict=True)
    return np.array([log_odds(coefficients, row) for coefficients, row in pairs])


def _scaled(model: Model, features: Floats) -> Floats:
    scaled: Floats = (features - model["mean"]) / model["spread"]
    return scaled
