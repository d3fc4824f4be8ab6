"""Fitting a softmax over collections to where the best documents lay."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats


@dataclass(frozen=True)
class Shares:
    """One query: a row of features for each collection, and how much of the top each one held."""

    features: Floats
    held: Floats


def fit_weights(queries: Sequence[Shares]) -> Floats:
    """The weights of least cross-entropy. The queries may come from federations of any size."""
    start = np.zeros(queries[0].features.shape[1])
    return _fit(queries, start, pull=0.0, offset_pull=None)


def refit(
    queries: Sequence[Shares], general: Floats, pull: float, offset_pull: float
) -> tuple[Floats, Floats]:
    """The weights for one federation, and an offset for each of its collections.

    They minimise the summed cross-entropy + pull/2 * |weights - general|^2 + offset_pull/2 * |offsets|^2.
    """
    fitted = _fit(queries, general, pull, offset_pull)
    return fitted[: len(general)], fitted[len(general) :]


def _fit(queries: Sequence[Shares], general: Floats, pull: float, offset_pull: float | None) -> Floats:
    """The weights, followed by the offsets if these have a pull."""
    from scipy.optimize import minimize  # At the top, it would slow the start of every command.

    lengths = np.array([len(query.held) for query in queries])
    starts = lengths.cumsum() - lengths
    # A softmax ignores what all of a query's rows share, and the search is shorter without it.
    features = np.vstack([query.features - query.features.mean(axis=0) for query in queries])
    held = np.concatenate([query.held for query in queries])
    totals = np.add.reduceat(held, starts).repeat(lengths)
    offsets = 0 if offset_pull is None else lengths[0]
    centre = np.concatenate([general, np.zeros(offsets)])
    pulls = np.concatenate([np.full(len(general), pull), np.full(offsets, offset_pull or 0.0)])

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        logits = features @ parameters[: len(general)]
        if offsets:
            logits += np.tile(parameters[len(general) :], len(queries))
        logits -= np.maximum.reduceat(logits, starts).repeat(lengths)
        log_shares = logits - np.log(np.add.reduceat(np.exp(logits), starts)).repeat(lengths)
        errors = totals * np.exp(log_shares) - held
        gradient = errors @ features
        if offsets:
            gradient = np.concatenate([gradient, errors.reshape(-1, offsets).sum(axis=0)])
        moved = parameters - centre
        return pulls @ moved**2 / 2 - held @ log_shares, gradient + pulls * moved

    return np.asarray(minimize(loss_and_gradient, centre, jac=True, method="L-BFGS-B").x)
