"""Mergers for overlapping collections, where a list may lack a document because its collection does."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import ResultList
from ..normalization import normalized
from .base import Fusion, ScoreFusion, Votes

_PAPER = "Wu and McClean 2007"
_LEAST = 0.001
_HIGHEST_BETA = 11
_HIGHEST_CHANCE = 0.5


class Mem(ScoreFusion):
    """Multiple evidence: a document's mean normalised score, times 1 + ln m for the m lists that hold it.

    With `beta`, the factor is m to that power: 0 gives `combanz`, 1 `combsum` and 2 `combmnz`. The paper
    advises 0 to 2, higher for more overlap, and cites trials up to 11, the most that is taken here.
    """

    name = "mem"
    paper = _PAPER
    beta: float | None = None

    def check(self) -> None:
        self.require(0 <= (self.beta or 0) <= _HIGHEST_BETA, f"beta must be from 0 to {_HIGHEST_BETA}")

    def combine(self, votes: Votes) -> Floats:
        holders = votes.counts()
        evidence = 1 + np.log(holders) if self.beta is None else holders ** float(self.beta)
        return votes.sums() / holders * evidence


class _Shadowed(Fusion):
    paper = _PAPER
    k: float = 0.5

    def check(self) -> None:
        self.require(0 <= self.k < math.inf, "k must be finite and not negative")

    def combine(self, votes: Votes) -> Floats:
        holders = votes.counts()
        return votes.sums() * (1 + self.k * (votes.voters - holders) / holders)


class Sdm(_Shadowed, ScoreFusion):
    """Shadow documents: each list that lacks a document gives it k times its mean normalised score.

    Empty lists do not vote.
    """

    name = "sdm"


class Borda(_Shadowed):
    """Of c distinct documents, a list's first gets c points and its second c - 1; combined as in `sdm`."""

    name = "borda"
    k: float = 0.95

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [np.maximum(documents + 1.0 - results.ranks, 0) for results in lists]


class Bayes(_Shadowed):
    """The log odds of normalised scores scaled to (0, 0.5], combined as in `sdm`.

    The probability is half the normalised score, which is held within [0.001, 1]. With `ranks`, that score
    is (L + 1 - rank)/L, for the longest list's length L. A list's weight, over the highest, scales
    its odds.
    """

    name = "bayes"
    needs = Need.SCORES
    k: float = 2.5
    norm: Literal["minmax", "regression"] = "minmax"
    ranks: bool = False

    def needed(self) -> Need:
        return Need.NOTHING if self.ranks else self.needs

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        chances = [_HIGHEST_CHANCE * np.clip(scores, _LEAST, 1) for scores in self._scaled(lists)]
        return [np.log(chance / (1 - chance)) for chance in chances]

    def _scaled(self, lists: list[ResultList]) -> list[Floats]:
        if not self.ranks:
            return normalized(lists, self.norm)
        longest = max(map(len, lists))
        return [1 - (results.ranks - 1) / longest for results in lists]

    def combine(self, votes: Votes) -> Floats:
        # Multiplying the negative logarithm by the weight would punish the heavier list.
        factors = np.log(np.maximum(votes.weights / votes.weights.max(), _LEAST))
        return super().combine(replace(votes, points=votes.points + factors, weights=np.ones(len(factors))))
