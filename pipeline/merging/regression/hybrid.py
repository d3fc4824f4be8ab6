"""Hybrid merging: a few downloads, and a logistic curve over ranks."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest
from ..line import Line, rising_line

_SEGMENT = 3
_FIRST_POINTS = 3
_MIN_PROBABILITY = 0.001
_FAR_LENGTHS = 4  # The artificial point's rank, in lengths of the longest list.
_Points = dict[int, float]


class Hybrid(Merger):
    """Fits a logistic curve from rank to CSI score for each list, using a few sampled or downloaded results.

    Each segment of 3 ranks supplies one point: a sampled result if it has one, and otherwise a download. The
    fit starts with 3 segments and an artificial point of 0.001 at 4 times the length of the longest list. It
    adds segments until R² reaches `r2` or the list has used `downloads` downloads. `bytes` limits the size of
    each download. All lists download together, in rounds.

    CSI scores are first scaled to (0, 1) with their floor removed, because the artificial point would
    otherwise dominate the fit. A list with no point uses the curve through the points of all lists.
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
        artificial_rank = _FAR_LENGTHS * max(map(len, request.lists))
        known = [_logits(request, request.sample_scores(results)) for results in request.lists]
        points: list[_Points] = [{} for _ in known]
        collectors = [
            self._collect_points(logits, chosen, artificial_rank)
            for logits, chosen in zip(known, points, strict=True)
        ]
        while picks := _next_round(collectors):
            downloaded = _logits(request, request.download(picks, self.bytes))
            for (number, at), logit in zip(picks, downloaded, strict=True):
                if np.isfinite(logit):
                    points[number][at] = logit
        everything = [point for chosen in points for point in chosen.items()]
        scores = []
        for results, chosen in zip(request.lists, points, strict=True):
            curve = _curve(list(chosen.items()) or everything, artificial_rank)
            scores.append(curve(-results.ranks.astype(float)))
        return scores

    def _collect_points(self, known: Floats, points: _Points, artificial_rank: int) -> Iterator[list[int]]:
        """Add one list's sampled results to `points`, and yield the positions to download in each round."""
        wanted: list[int] = []
        spent = 0
        for segment, start in enumerate(range(0, len(known), _SEGMENT)):
            if segment >= _FIRST_POINTS:
                if wanted:
                    yield wanted
                    wanted = []
                fitted = (
                    len(points) >= _FIRST_POINTS
                    and _curve(list(points.items()), artificial_rank).r2 >= self.r2
                )
                if fitted or spent >= self.downloads:
                    return
            members = range(start, min(start + _SEGMENT, len(known)))
            if sampled := [at for at in members if np.isfinite(known[at])]:
                points[sampled[-1]] = known[sampled[-1]]
            elif spent < self.downloads:
                wanted.append(members[-1])
                spent += 1
        yield wanted


def _next_round(collectors: list[Iterator[list[int]]]) -> list[tuple[int, int]]:
    """Return the list number and position of each result that must be downloaded next."""
    return [(number, at) for number, collector in enumerate(collectors) for at in next(collector, [])]


def _logits(request: MergeRequest, scores: Floats) -> Floats:
    y = np.clip(request.summary.csi.unit(request.query, scores), _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    return np.log(y / (1 - y))


def _curve(points: list[tuple[int, float]], artificial_rank: int) -> Line:
    """Fit the logit as a rising linear function of the negated rank, with the artificial point added."""
    artificial = (artificial_rank - 1, np.log(_MIN_PROBABILITY / (1 - _MIN_PROBABILITY)))
    positions, logits = np.array([*points, artificial]).T
    return rising_line(-(positions + 1), logits)
