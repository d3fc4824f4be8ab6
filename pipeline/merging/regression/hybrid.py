"""Hybrid merging: a few downloads, and a logistic curve over ranks."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest
from ..line import Line, rising_line

_SEGMENT = 3
_FIRST_POINTS = 3
_LEAST = 0.001
_FAR_LENGTHS = 4  # The artificial point's rank, in lengths of the longest list.
_Points = dict[int, float]


class Hybrid(Merger):
    """Fit logit(CSI score) to rank for each list, from one result in every 3, downloaded unless sampled.

    The fit starts with 3 segments and an artificial point of 0.001 at 4 times the longest list's length.
    It takes more segments until R² reaches `r2` or the list has had `downloads` downloads. CSI scores are
    first scaled to (0, 1) without their floor, or the artificial point would rule the fit. A list left with
    no point takes the curve through all the lists' points. All lists download together, in rounds.
    """

    name = "hybrid"
    paper = "Paltoglou et al. 2007"
    needs = Need.DOWNLOADS
    downloads: int = 5
    bytes: int | None = None
    r2: float = 0.95

    def check(self) -> None:
        self.require(self.downloads >= 0, "downloads must not be negative")
        self.require(self.bytes is None or self.bytes > 0, "bytes must be positive")
        self.require(0 <= self.r2 <= 1, "r2 must be between 0 and 1")

    def score(self, request: MergeRequest) -> list[Floats]:
        far = _FAR_LENGTHS * max(map(len, request.lists))
        known = [_logits(request, request.sample_scores(results)) for results in request.lists]
        points: list[_Points] = [{} for _ in known]
        walks = [self._walk(logits, chosen, far) for logits, chosen in zip(known, points, strict=True)]
        while picks := _next_round(walks):
            downloaded = _logits(request, request.download(picks, self.bytes))
            for (number, at), logit in zip(picks, downloaded, strict=True):
                if np.isfinite(logit):
                    points[number][at] = logit
        everything = [point for chosen in points for point in chosen.items()]
        scores = []
        for results, chosen in zip(request.lists, points, strict=True):
            curve = _curve(list(chosen.items()) or everything, far)
            scores.append(curve(-results.ranks.astype(float)))
        return scores

    def _walk(self, known: Floats, points: _Points, far: int) -> Iterator[list[int]]:
        """Adds sampled results to `points`; yields the positions to download before it can go on."""
        wanted: list[int] = []
        spent = 0
        for segment, start in enumerate(range(0, len(known), _SEGMENT)):
            if segment >= _FIRST_POINTS:
                if wanted:
                    yield wanted
                    wanted = []
                fitted = len(points) >= _FIRST_POINTS and _curve(list(points.items()), far).r2 >= self.r2
                if fitted or spent >= self.downloads:
                    return
            members = range(start, min(start + _SEGMENT, len(known)))
            if sampled := [at for at in members if np.isfinite(known[at])]:
                points[sampled[-1]] = known[sampled[-1]]
            elif spent < self.downloads:
                wanted.append(members[-1])
                spent += 1
        yield wanted


def _next_round(walks: list[Iterator[list[int]]]) -> list[tuple[int, int]]:
    """The list number and position of each result that a walk waits for."""
    return [(number, at) for number, walk in enumerate(walks) for at in next(walk, [])]


def _logits(request: MergeRequest, scores: Floats) -> Floats:
    y = np.clip(request.summary.csi.unit(request.query, scores), _LEAST, 1 - _LEAST)
    return np.log(y / (1 - y))


def _curve(points: list[tuple[int, float]], far: int) -> Line:
    """The logit as a rising function of minus the rank."""
    artificial = (far - 1, np.log(_LEAST / (1 - _LEAST)))
    positions, logits = np.array([*points, artificial]).T
    return rising_line(-(positions + 1), logits)
