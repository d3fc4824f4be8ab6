"""How much of the top each cut holds on held-out queries, and the cut that keeps a promise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...learning.learner import Model

_LOWEST_CUT = 1e-6
_STEPS = 700
CUTS = np.append(np.geomspace(1, _LOWEST_CUT, _STEPS), 0)
"""A collection is asked if its `tails` value reaches the cut: 1 asks the best, and 0 asks all."""

_TOLERANCE = 0.02
_STANDARD_ERRORS = 1.645  # One-sided, 95%.


@dataclass(frozen=True)
class Outcome:
    """One query at each of `CUTS`: the share of its top that is held, and the share of collections asked."""

    recall: Floats
    asked: Floats


def tails(shares: Floats) -> Floats:
    """For each collection, its predicted share with those of all that rank below it."""
    worst_first = np.argsort(-shares, kind="stable")[::-1]
    sums = np.empty(len(shares))
    sums[worst_first] = shares[worst_first].cumsum()
    return np.asarray(sums / sums.max())


def outcome(shares: Floats, holders: NDArray[np.bool_]) -> Outcome:
    """`holders` has a row for each document of the top. Any collection that holds it will do."""
    own = tails(shares)
    first_holders = (holders * own).max(axis=1)
    return Outcome(_share_reaching(first_holders), _share_reaching(own))


def curve(outcomes: Sequence[Outcome]) -> Model:
    """At each of `cuts`: the mean `recall` and `asked` of these `queries`, and the recall that is `assured`.

    That is the lower of two bounds. One counts a further query of recall 0, as conformal risk control does,
    which keeps the promise on average over logs. The other keeps this log's promise within 0.02, with 95%
    confidence by the normal approximation.
    """
    count = len(outcomes)
    if not count:
        nothing = np.zeros(len(CUTS))
        return {"queries": 0, "cuts": CUTS, "recall": nothing, "asked": nothing, "assured": nothing}
    recalls = np.array([one.recall for one in outcomes])
    mean = recalls.mean(axis=0)
    standard_error = recalls.std(axis=0) / np.sqrt(max(count - 1, 1))
    assured = np.minimum(mean * count / (count + 1), mean + _TOLERANCE - _STANDARD_ERRORS * standard_error)
    return {
        "queries": count,
        "cuts": CUTS,
        "recall": mean,
        "asked": np.mean([one.asked for one in outcomes], axis=0),
        "assured": assured,
    }


def step_for(measured: Model, recall: float) -> int:
    """The first of a curve's cuts from which on the recall is assured; the last, 0, if there is none."""
    short = np.flatnonzero(measured["assured"] < recall)
    return min(int(short.max(initial=-1)) + 1, len(measured["cuts"]) - 1)


def _share_reaching(values: Floats) -> Floats:
    return 1 - np.searchsorted(np.sort(values), CUTS) / len(values)
