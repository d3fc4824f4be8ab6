"""The adaptive merger's Gaussian model, in the form that it takes for more than ten lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...learning.weights import read_weights
from ..base import ResultList
from .model import (
    FEATURE_NAMES,
    MEAN_WEIGHTS,
    WEIGHTS_FILE,
    Evidence,
    heights_by_rank,
    list_covariances,
    shared_effects,
)

_IS_REFITTED = np.array([name.endswith("_without_text") for name in FEATURE_NAMES])
REFITTED_NAMES = (*(name for name in FEATURE_NAMES if name.endswith("_without_text")), "lead_without_text")
"""The columns of `refitted_features`. They have separate weights for the case of many lists."""
_REFITTED_WEIGHTS = read_weights(WEIGHTS_FILE, "many_lists", REFITTED_NAMES)

_PEER_SPREADS = 3
_LEAD_DEVIATION = 0.2


class ManyListsModel:
    """Computes the prior and posterior of the scores in time that is linear in the number of lists.

    The lists are independent given a few shared effects. Each list is therefore solved separately, as one row
    of a table that is padded to the longest list, and the Woodbury identity adds the shared effects.
    """

    def __init__(self, known: Evidence, leads: Floats) -> None:
        positions = np.arange(len(known.owners)) - np.searchsorted(known.owners, known.owners)
        self._cells = (known.owners, positions)
        self._shape = (known.owners[-1] + 1, positions.max() + 1)
        refitted = refitted_features(known, leads)
        self._mean = mean_from_text(known) + refitted @ _REFITTED_WEIGHTS
        lead_effect = _LEAD_DEVIATION * refitted[:, -1]
        self._shared = self._padded(np.column_stack([shared_effects(known), lead_effect]))
        self._own = list_covariances(self._padded(known.surprises), self._padded(known.text_shares))

    def posterior(self, seen: Floats) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation of every score, given those in `seen` that are not NaN."""
        is_seen = np.isfinite(seen)
        errors = self._padded(np.where(is_seen, seen - self._mean, 0))[..., None]
        precision = _inverse_among(self._own, self._padded(is_seen))
        gain = self._own @ precision

        effect_count = self._shared.shape[-1]
        weighted = (precision @ self._shared).reshape(-1, effect_count).T
        information = np.eye(effect_count) + weighted @ self._shared.reshape(-1, effect_count)
        effect_covariance = np.linalg.inv(information)
        effects = effect_covariance @ weighted @ errors.ravel()
        unexplained = self._shared - gain @ self._shared

        shift = (gain @ errors)[..., 0] + unexplained @ effects
        own_variance = self._own.diagonal(axis1=1, axis2=2) - (gain * self._own).sum(axis=2)
        variance = own_variance + (unexplained @ effect_covariance * unexplained).sum(axis=2)
        estimate = np.where(is_seen, seen, self._mean + shift[self._cells])
        return estimate, np.sqrt(np.maximum(variance[self._cells], 0))

    def _padded(self, values: NDArray[Any]) -> NDArray[Any]:
        """Arrange values with a row for each list and a column for each rank, padded with zeros."""
        table = np.zeros((*self._shape, *values.shape[1:]), values.dtype)
        table[self._cells] = values
        return table


def leads_over_peers(lists: Sequence[ResultList], depth: int) -> Floats:
    """Return how far each of the top `depth` results scores above the end of its list, relative to its peers.

    Scores are not comparable between engines. However, lists that end at a similar score, called peers,
    probably share a scale, and a list that rises further than its peers contains something better. A list
    without scores has no peers.
    """
    scores = [results.scores[:depth] for results in lists]
    lowest = np.array([own.min() for own in scores])
    spreads = np.array([own.max() for own in scores]) - lowest
    has_scale = np.array([results.has_scores for results in lists]) & (spreads > 0)
    is_near = np.abs(lowest[:, None] - lowest) <= _PEER_SPREADS * np.minimum(spreads[:, None], spreads)
    is_peer = is_near & has_scale
    usual_spreads = is_peer @ spreads / np.maximum(is_peer.sum(axis=1), 1)
    heights = [
        (own - lowest[number]) / usual_spreads[number] if has_scale[number] else heights_by_rank(len(own))
        for number, own in enumerate(scores)
    ]
    return np.log1p(np.concatenate(heights))


def refitted_features(known: Evidence, leads: Floats) -> Floats:
    """Return a table with a row for each result and a column for each of `REFITTED_NAMES`."""
    return np.column_stack([known.features[:, _IS_REFITTED], leads * (1 - known.text_shares)])


def mean_from_text(known: Evidence) -> Floats:
    """Return the part of the prior mean that comes from snippets. It is the same for any number of lists."""
    return known.features[:, ~_IS_REFITTED] @ MEAN_WEIGHTS[~_IS_REFITTED]


def _inverse_among(covariances: Floats, is_seen: NDArray[np.bool_]) -> Floats:
    """Return, for each list, the inverse covariance of its observed results, with zeros for the others."""
    both_seen = is_seen[:, :, None] & is_seen[:, None, :]
    invertible = np.where(both_seen, covariances, np.eye(is_seen.shape[1]))
    inverses: Floats = np.linalg.inv(invertible) * both_seen
    return inverses
