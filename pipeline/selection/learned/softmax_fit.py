"""Fits a softmax over collections that predicts each one's share of a query's top documents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats


@dataclass(frozen=True)
class Shares:
    """One training query: a row of features for each collection, and its count of top documents."""

    features: Floats
    counts: Floats


def fit_weights(queries: Sequence[Shares]) -> Floats:
    """Return the weights with the least cross-entropy. The queries may come from federations of any size."""
    start = np.zeros(queries[0].features.shape[1])
    return _fit(queries, start, penalty=0.0, offset_penalty=None)


def refit(
    queries: Sequence[Shares], general: Floats, penalty: float, offset_penalty: float
) -> tuple[Floats, Floats]:
    """Return weights adapted to one federation, and an offset for each of its collections.

    They minimise the summed cross-entropy plus two L2 penalties: `penalty`/2 · |weights − `general`|² and
    `offset_penalty`/2 · |offsets|².
    """
    fitted = _fit(queries, general, penalty, offset_penalty)
    return fitted[: len(general)], fitted[len(general) :]


def _fit(queries: Sequence[Shares], general: Floats, penalty: float, offset_penalty: float | None) -> Floats:
    """Return the fitted weights, followed by the offsets unless `offset_penalty` is None."""
    from scipy.optimize import minimize  # Slow to import.

    lengths = np.array([len(query.counts) for query in queries])
    starts = lengths.cumsum() - lengths
    # Centring a query's rows does not change its softmax, and the optimiser converges sooner.
    features = np.vstack([query.features - query.features.mean(axis=0) for query in queries])
    counts = np.concatenate([query.counts for query in queries])
    totals = np.add.reduceat(counts, starts).repeat(lengths)
    offsets = 0 if offset_penalty is None else lengths[0]
    centre = np.concatenate([general, np.zeros(offsets)])
    penalties = np.concatenate([np.full(len(general), penalty), np.full(offsets, offset_penalty or 0.0)])

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        logits = features @ parameters[: len(general)]
        if offsets:
            logits += np.tile(parameters[len(general) :], len(queries))
        logits -= np.maximum.reduceat(logits, starts).repeat(lengths)
        log_shares = logits - np.log(np.add.reduceat(np.exp(logits), starts)).repeat(lengths)
        errors = totals * np.exp(log_shares) - counts
        gradient = errors @ features
        if offsets:
            gradient = np.concatenate([gradient, errors.reshape(-1, offsets).sum(axis=0)])
        moved = parameters - centre
        return penalties @ moved**2 / 2 - counts @ log_shares, gradient + penalties * moved

    return np.asarray(minimize(loss_and_gradient, centre, jac=True, method="L-BFGS-B").x)
