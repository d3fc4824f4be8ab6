"""Calibrated selection, which searches as many collections as it takes to reach a target recall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, random_stream
from ...learning.base import Example, Training
from ...learning.learner import LOG, Model
from ..base import Selection, SelectionRequest, Selector
from ..fallback import lacks_evidence
from ..sample_based.adaptive import WEIGHTS, features, softmax
from .softmax_fit import Shares, refit

_LOWEST_CUT = 1e-6
_STEPS = 700
CUTS = np.append(np.geomspace(1, _LOWEST_CUT, _STEPS), 0)
"""Thresholds on `tail_shares`. A collection that reaches one is searched: at 1 the best, and at 0 all."""

_TOLERANCE = 0.02
_STANDARD_ERRORS = 1.645  # One-sided, 95%.

TOP = 10
_FOLDS = 5
_WEIGHT_PENALTY = 30.0
_OFFSET_PENALTY = 10.0


class Calibrated(Selector):
    """Searches enough collections to find, on average, the share `recall` of the exhaustive top 10.

    The exhaustive top 10 is the merged result of searching every collection. The method refits `adaptive` to
    the training queries, and uses cross-validation on them to decide how far down the ranking to search. It
    ignores `--top-collections`. If the query log is too small, it searches every collection.
    """

    name = "calibrated"
    learns_from = LOG
    sets_own_number = True
    recall: float = 0.95

    def check(self) -> None:
        """Refuse a recall that is not above 0 and at most 1."""
        self.require(0 < self.recall <= 1, "recall must be above 0 and at most 1")

    def learn(self, training: Training) -> Model:
        """Fit the softmax, and measure each cut on held-out queries. One model serves any `recall`."""
        queries = _training_queries(training)
        count = len(training.collections)
        model = _fitted(queries, count)
        in_fit = [outcome(_shares(model, query.features), query.membership) for query in queries]
        pairs = list(zip(_held_out(queries, count), in_fit, strict=True))
        model["curve"] = _conservative_curve(pairs)
        if any(results.is_live for example in training.examples for results in example.lists):
            unsampled = [pair for pair, query in zip(pairs, queries, strict=True) if query.has_unsampled_term]
            model["guesses"] = _conservative_curve(unsampled)
        return model

    def score(self, request: SelectionRequest) -> Floats:
        """Return each collection's predicted share of the top 10."""
        return _shares(request.model, features(request))

    def select(self, request: SelectionRequest) -> Selection:
        """Rank the collections by predicted share, and choose as many as the target recall needs."""
        shares = self.score(request)
        step = self._step(request.model, lacks_evidence(request.query, request.summary))
        chosen = int((tail_shares(shares) >= request.model["curve"]["cuts"][step]).sum())
        return Selection(np.argsort(-shares, kind="stable"), shares, chosen)

    def expected(self, model: Model) -> tuple[float, float]:
        """Return the mean recall and the mean share of collections searched, on the held-out queries."""
        whole = model["curve"]
        if not whole["queries"]:
            return 1.0, 1.0
        usual = self._step(model, has_unsampled_term=False)
        deeper = self._step(model, has_unsampled_term=True)
        unsampled = model.get("guesses") or whole
        weight = unsampled["queries"] / whole["queries"]

        def mean(name: str) -> float:
            return float(whole[name][usual] + weight * (unsampled[name][deeper] - unsampled[name][usual]))

        return mean("recall"), mean("asked")

    def _step(self, model: Model, has_unsampled_term: bool) -> int:
        """Return the index of the cut to use.

        On live sources, the queries with a word that no sample contains must reach the target as a group too.
        """
        step = step_for(model["curve"], self.recall)
        if has_unsampled_term and "guesses" in model:
            return max(step, step_for(model["guesses"], self.recall))
        return step


def top_membership(example: Example) -> NDArray[np.bool_]:
    """Return a matrix that says, for each document of the merged top 10, which lists contain it."""
    keys = [example.lists[number].keys[position] for number, position in example.merged_top(TOP)]
    every_key = np.concatenate([results.keys for results in example.lists])
    owners = np.repeat(np.arange(len(example.lists)), [len(results) for results in example.lists])
    membership = np.zeros((len(keys), len(example.lists)), bool)
    for row, key in enumerate(keys):
        membership[row, owners[every_key == key]] = True
    return membership


@dataclass(frozen=True)
class Outcome:
    """One query's recall of its top 10, and the share of collections searched, at each of `CUTS`."""

    recall: Floats
    asked: Floats


def tail_shares(shares: Floats) -> Floats:
    """Return each collection's predicted share plus the shares of all that rank below it."""
    worst_first = np.argsort(-shares, kind="stable")[::-1]
    sums = np.empty(len(shares))
    sums[worst_first] = shares[worst_first].cumsum()
    return np.asarray(sums / sums.max())


def outcome(shares: Floats, membership: NDArray[np.bool_]) -> Outcome:
    """Measure one query at every cut. A top document is found if any collection that has it is searched."""
    tails = tail_shares(shares)
    best_tails = (membership * tails).max(axis=1)
    return Outcome(_share_reaching(best_tails), _share_reaching(tails))


def curve(outcomes: Sequence[Outcome]) -> Model:
    """Return the mean `recall`, the mean share `asked` and the `assured` recall at each of `cuts`.

    The assured recall is the lower of two bounds. The first counts one more query with recall 0, as conformal
    risk control does, so the target is met on average over query logs. The second meets the target for this
    log to within 0.02, with 95% confidence under the normal approximation.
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
    """Return the index of the first cut from which every cut assures `recall`.

    If there is none, return that of the last cut, which searches every collection.
    """
    short = np.flatnonzero(measured["assured"] < recall)
    return min(int(short.max(initial=-1)) + 1, len(measured["cuts"]) - 1)


def _share_reaching(values: Floats) -> Floats:
    """Return, for each of `CUTS`, the share of `values` that reach it."""
    return 1 - np.searchsorted(np.sort(values), CUTS) / len(values)


@dataclass(frozen=True)
class _TrainingQuery:
    """A training query's features, and the collections that contain each of its top documents."""

    features: Floats
    membership: NDArray[np.bool_]
    has_unsampled_term: bool

    @property
    def shares(self) -> Shares:
        """Return the softmax's example. A document in several collections is divided among them."""
        return Shares(
            self.features, (self.membership / self.membership.sum(axis=1, keepdims=True)).sum(axis=0)
        )


def _training_queries(training: Training) -> list[_TrainingQuery]:
    """Return the training queries in random order.

    A query that repeats another's terms, or finds nothing, adds no evidence and is left out.
    """
    queries: dict[tuple[str, ...], _TrainingQuery] = {}
    for example in training.examples:
        terms = tuple(sorted(example.query.terms)) or (example.query.text,)
        membership = top_membership(example)
        if len(membership) and terms not in queries:
            request = SelectionRequest(example.query, training.summary, len(training.collections))
            queries[terms] = _TrainingQuery(
                features(request), membership, lacks_evidence(example.query, training.summary)
            )
    in_order = [queries[terms] for terms in sorted(queries)]
    return [in_order[at] for at in random_stream(training.seed, "calibrated").permutation(len(in_order))]


def _held_out(queries: Sequence[_TrainingQuery], collections: int) -> list[Outcome]:
    """Return each query's outcome under the model that was fitted to the other folds."""
    fits = [
        _fitted([query for at, query in enumerate(queries) if at % _FOLDS != fold], collections)
        for fold in range(_FOLDS)
    ]
    return [
        outcome(_shares(fits[at % _FOLDS], query.features), query.membership)
        for at, query in enumerate(queries)
    ]


def _conservative_curve(pairs: Sequence[tuple[Outcome, Outcome]]) -> Model:
    """Return the held-out curve, with its assured recall capped by that of the final fit.

    Each pair has one query's outcome when held out and under the final fit. If all queries have nearly the
    same shares, the small difference between a fold's fit and the final fit can cross a cut.
    """
    held_out = curve([pair[0] for pair in pairs])
    in_fit = curve([pair[1] for pair in pairs])
    return held_out | {"assured": np.minimum(held_out["assured"], in_fit["assured"])}


def _fitted(queries: Sequence[_TrainingQuery], collections: int) -> Model:
    if not queries:
        return {"weights": WEIGHTS, "offsets": np.zeros(collections)}
    weights, offsets = refit([query.shares for query in queries], WEIGHTS, _WEIGHT_PENALTY, _OFFSET_PENALTY)
    return {"weights": weights, "offsets": offsets}


def _shares(model: Model, rows: Floats) -> Floats:
    return softmax(rows @ model["weights"] + model["offsets"])
