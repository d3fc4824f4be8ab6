"""Asking as many collections as it takes to hold a promised share of the top. See docs/calibrated.md."""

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


TOP = 10
_FOLDS = 5
_PULL = 30.0
_OFFSET_PULL = 10.0


class Calibrated(Selector):
    """Ask enough collections to hold, on average, the share `recall` of the top 10 of asking them all.

    It refits `adaptive` to the training queries, and sets how far down to ask by those that it holds out.
    It ignores `--top-collections`, and asks all if the log is too small. See docs/calibrated.md.
    """

    name = "calibrated"
    learns_from = LOG
    sets_own_number = True
    recall: float = 0.95

    def check(self) -> None:
        """Refuse a recall that is no share."""
        self.require(0 < self.recall <= 1, "recall must be above 0 and at most 1")

    def learn(self, training: Training) -> Model:
        """The softmax, and what each cut holds on held-out queries. It serves every `recall`."""
        lessons = _lessons(training)
        count = len(training.collections)
        model = _fitted(lessons, count)
        in_fit = [outcome(_shares(model, lesson.features), lesson.holders) for lesson in lessons]
        pairs = list(zip(_held_out(lessons, count), in_fit, strict=True))
        model["curve"] = _cautious_curve(pairs)
        if any(results.is_live for example in training.examples for results in example.lists):
            guesses = [pair for pair, lesson in zip(pairs, lessons, strict=True) if lesson.is_guess]
            model["guesses"] = _cautious_curve(guesses)
        return model

    def score(self, request: SelectionRequest) -> Floats:
        """Each collection's predicted share of the top."""
        return _shares(request.model, features(request))

    def select(self, request: SelectionRequest) -> Selection:
        """The collections by their shares, as far down as the promise takes."""
        shares = self.score(request)
        step = self._step(request.model, lacks_evidence(request.query, request.summary))
        chosen = int((tails(shares) >= request.model["curve"]["cuts"][step]).sum())
        return Selection(np.argsort(-shares, kind="stable"), shares, chosen)

    def expected(self, model: Model) -> tuple[float, float]:
        """The mean recall, and the mean share of the collections asked, on the held-out queries."""
        whole = model["curve"]
        if not whole["queries"]:
            return 1.0, 1.0
        usual = self._step(model, guessing=False)
        deeper = self._step(model, guessing=True)
        guesses = model.get("guesses") or whole
        weight = guesses["queries"] / whole["queries"]

        def mean(name: str) -> float:
            return float(whole[name][usual] + weight * (guesses[name][deeper] - guesses[name][usual]))

        return mean("recall"), mean("asked")

    def _step(self, model: Model, guessing: bool) -> int:
        """On live sources, queries with a word that no sample holds must keep the promise by themselves."""
        step = step_for(model["curve"], self.recall)
        if guessing and "guesses" in model:
            return max(step, step_for(model["guesses"], self.recall))
        return step


def top_membership(example: Example) -> NDArray[np.bool_]:
    """A row for each document of the merged top 10, which says of each list whether it has the document."""
    keys = [example.lists[number].keys[position] for number, position in example.merged_top(TOP)]
    every_key = np.concatenate([results.keys for results in example.lists])
    owners = np.repeat(np.arange(len(example.lists)), [len(results) for results in example.lists])
    holders = np.zeros((len(keys), len(example.lists)), bool)
    for row, key in enumerate(keys):
        holders[row, owners[every_key == key]] = True
    return holders


@dataclass(frozen=True)
class _Lesson:
    features: Floats
    holders: NDArray[np.bool_]
    is_guess: bool

    @property
    def shares(self) -> Shares:
        """A document that several collections hold counts once, divided among them."""
        return Shares(self.features, (self.holders / self.holders.sum(axis=1, keepdims=True)).sum(axis=0))


def _lessons(training: Training) -> list[_Lesson]:
    """In random order. A query that repeats another's terms, or finds nothing, is no further evidence."""
    lessons: dict[tuple[str, ...], _Lesson] = {}
    for example in training.examples:
        terms = tuple(sorted(example.query.terms)) or (example.query.text,)
        holders = top_membership(example)
        if len(holders) and terms not in lessons:
            request = SelectionRequest(example.query, training.summary, len(training.collections))
            lessons[terms] = _Lesson(
                features(request), holders, lacks_evidence(example.query, training.summary)
            )
    in_order = [lessons[terms] for terms in sorted(lessons)]
    return [in_order[at] for at in random_stream(training.seed, "calibrated").permutation(len(in_order))]


def _held_out(lessons: Sequence[_Lesson], collections: int) -> list[Outcome]:
    """Each lesson's outcome under the fit to the other folds."""
    fits = [
        _fitted([lesson for at, lesson in enumerate(lessons) if at % _FOLDS != fold], collections)
        for fold in range(_FOLDS)
    ]
    return [
        outcome(_shares(fits[at % _FOLDS], lesson.features), lesson.holders)
        for at, lesson in enumerate(lessons)
    ]


def _cautious_curve(pairs: Sequence[tuple[Outcome, Outcome]]) -> Model:
    """The held-out curve, assuring no more than the final fit does on the same queries.

    Where all queries have much the same shares, the small step from a fold's fit to that one can cross a cut.
    """
    held_out = curve([pair[0] for pair in pairs])
    in_fit = curve([pair[1] for pair in pairs])
    return held_out | {"assured": np.minimum(held_out["assured"], in_fit["assured"])}


def _fitted(lessons: Sequence[_Lesson], collections: int) -> Model:
    if not lessons:
        return {"weights": WEIGHTS, "offsets": np.zeros(collections)}
    weights, offsets = refit([lesson.shares for lesson in lessons], WEIGHTS, _PULL, _OFFSET_PULL)
    return {"weights": weights, "offsets": offsets}


def _shares(model: Model, rows: Floats) -> Floats:
    return softmax(rows @ model["weights"] + model["offsets"])
