"""Logistic regression with a ridge penalty, for the few features that trained methods have."""

import numpy as np

from ..core.arrays import Floats

# Enough to keep the intercept finite when every label is the same.
_INTERCEPT_PENALTY = 0.01
_MAX_STEPS = 100
_MIN_STEP = 1e-9


def sigmoid(logits: Floats) -> Floats:
    """Compute 1 / (1 + exp(−logit)) without overflow."""
    return np.exp(-np.logaddexp(0, -logits))


def log_odds(coefficients: Floats, features: Floats) -> Floats:
    """Return the logit of each row of `features`, given the coefficients from `fit_logistic`."""
    return coefficients[0] + features @ coefficients[1:]


def fit_logistic(
    features: Floats, labels: Floats, penalty: float = 1.0, prior: Floats | None = None
) -> Floats:
    """Fit a logistic regression by Newton's method, and return the intercept and then each column's weight.

    Args:
        features: A row for each observation. There may be none.
        labels: From 0 to 1, for each row.
        penalty: Above 0. The loss is the summed log loss plus penalty / 2 times the squared weights.
        prior: The coefficients that the penalty shrinks toward, instead of zeros.
    """
    design = np.column_stack([np.ones(len(features)), features])
    centre = np.zeros(design.shape[1]) if prior is None else prior
    penalties = np.full(design.shape[1], float(penalty))
    penalties[0] = _INTERCEPT_PENALTY

    def loss(candidate: Floats) -> float:
        logits = design @ candidate
        log_loss = np.logaddexp(0, logits).sum() - labels @ logits
        return float(log_loss + penalties @ (candidate - centre) ** 2 / 2)

    coefficients = centre
    for _ in range(_MAX_STEPS):
        predicted = sigmoid(design @ coefficients)
        gradient = design.T @ (predicted - labels) + penalties * (coefficients - centre)
        curvature = (design.T * predicted * (1 - predicted)) @ design + np.diag(penalties)
        step = np.linalg.solve(curvature, gradient)
        current = loss(coefficients)
        while np.abs(step).max() > _MIN_STEP and loss(coefficients - step) > current:
            step = step / 2
        coefficients = coefficients - step
        if np.abs(step).max() <= _MIN_STEP:
            break
    return coefficients
