"""Semisupervised learning (SSL) merging."""

import numpy as np

from ...core.arrays import Floats, Ints, min_max
from ...core.method import Need
from ..base import Merger, MergeRequest, ResultList, split_by_list
from ..fusion.cori import Cori, collection_beliefs
from ..line import Line, rising_line

MIN_POINTS = 3
MAX_POINTS = 10
_MAX_POOLED_POINTS = 20
_DOWNLOAD_POSITIONS = (0, 10, 20)


class Ssl(Merger):
    """Maps each list's min-max scores to CSI scores, by a line fitted to the list's top 10 sampled results.

    A list with fewer than 3 sampled results is called short, and uses the line through the points of all
    lists. If more than `short_share` of the lists are short, the query falls back to `cori`. Equal scores or
    a falling fit give a horizontal line, which keeps the engine's order.

    `correct_bias` replaces a line that exceeds 1 with one through (1, 1). It applies only to an `inquery`
    CSI, because no other is bounded by 1. The paper's correction raises the low end of the line, and can
    flatten a steep line at 1. Where that would lift the whole list above every score that the line was fitted
    to, the line runs from the mean of its points to (1, 1) instead.

    `pooled` is for engines of one type. It scales the scores of all lists together and fits one model, a·D +
    b·D·C', to the top 20 sampled results of each list, where D is the scaled score and C' is the collection's
    CORI belief. This model has no intercept, so the CSI's floor is subtracted first.

    With `downloads`, the results at ranks 1, 11 and 21 of a short list are downloaded until it has 3 points.
    If the list ends before rank 21, its first, middle and last results are used.
    """

    name = "ssl"
    paper = "Si and Callan 2003"
    needs = Need.SCORES
    pooled: bool = False
    downloads: bool = False
    correct_bias: bool = True
    short_share: float = 0.4

    def check(self) -> None:
        self.require(0 <= self.short_share <= 1, "short_share must be between 0 and 1")

    def needed(self) -> Need:
        return self.needs | Need.DOWNLOADS if self.downloads else self.needs

    def score(self, request: MergeRequest) -> list[Floats]:
        most = _MAX_POOLED_POINTS if self.pooled else MAX_POINTS
        # x is a list's own scaled scores, and y is the CSI scores, with NaN where they are unknown.
        ys = _leading_sample_scores(request, most)
        request.notes["overlap"] = sum(map(_count_sampled, request.lists))
        if self.downloads:
            _download_points(request, ys)
        points: list[Ints] = [np.flatnonzero(np.isfinite(y))[:most] for y in ys]
        falls_back = self._too_few(points)
        request.notes["fallback"] = float(falls_back)
        if falls_back:
            return Cori().score(request)
        xs = self._scaled(request.lists)
        pairs = [np.array([x[known], y[known]]) for x, y, known in zip(xs, ys, points, strict=True)]
        lines = _pooled_lines(request, pairs) if self.pooled else self._separate_lines(request, pairs)
        for results, x, line, known in zip(request.lists, xs, lines, points, strict=True):
            request.fits.append(_fit_record(results, x, line, len(known)))
        return [line(x) for line, x in zip(lines, xs, strict=True)]

    def _too_few(self, points: list[Ints]) -> bool:
        if sum(map(len, points)) < MIN_POINTS:
            return True
        short = sum(len(known) < MIN_POINTS for known in points)
        return not self.pooled and short / len(points) > self.short_share

    def _scaled(self, lists: list[ResultList]) -> list[Floats]:
        if not (self.pooled and all(results.has_scores for results in lists)):
            return [min_max(results.scores) for results in lists]
        together = min_max(np.concatenate([results.scores for results in lists]))
        return split_by_list(together, lists)

    def _separate_lines(self, request: MergeRequest, pairs: list[Floats]) -> list[Line]:
        bounded = self.correct_bias and request.summary.csi.model == "inquery"
        lines = []
        for own in pairs:
            is_short = own.shape[1] < MIN_POINTS
            x, y = np.hstack(pairs) if is_short else own
            line = rising_line(x, y)
            if bounded and line.slope + line.intercept > 1:
                line = _corrected(line, x, y)
            lines.append(line)
        return lines


def _leading_sample_scores(request: MergeRequest, most: int) -> list[Floats]:
    """Return each list's CSI scores for its first `most` sampled results, with NaN for all others."""
    leading = [(results.sample_rows >= 0).nonzero()[0][:most] for results in request.lists]
    rows = [results.sample_rows[at] for results, at in zip(request.lists, leading, strict=True)]
    scores = request.summary.csi.scores_at(request.query, np.concatenate(rows))
    ys = [np.full(len(results), np.nan) for results in request.lists]
    start = 0
    for y, at in zip(ys, leading, strict=True):
        y[at] = scores[start : start + len(at)]
        start += len(at)
    return ys


def _count_sampled(results: ResultList) -> int:
    return int(np.count_nonzero(results.sample_rows >= 0))


def _count_known(y: Floats) -> int:
    return int(np.count_nonzero(np.isfinite(y)))


def _fit_record(results: ResultList, x: Floats, line: Line, points: int) -> dict[str, object]:
    return {
        "collection": results.collection,
        "slope": line.slope,
        "intercept": line.intercept,
        "points": points,
        "x_low": float(x[-1]),
        "x_high": float(x[0]),
    }


def _corrected(line: Line, x: Floats, y: Floats) -> Line:
    """Return the line through (1, 1) that is nearest to `line` over [0, 1].

    If that line lies above all of `y`, return the line from the mean of the points to (1, 1) instead.
    """
    slope = (3 - line.slope - 3 * line.intercept) / 2
    if 1 - slope > y.max():
        slope = float((1 - y.mean()) / (1 - x.mean()))
    return Line(slope, 1 - slope)


def _pooled_lines(request: MergeRequest, pairs: list[Floats]) -> list[Line]:
    """Fit the pooled model a·D + b·D·C', and return the line that it gives each list."""
    beliefs = collection_beliefs(request)
    floor = request.summary.csi.floor(request.query)
    x, y = np.hstack(pairs)
    belief_of_point = np.repeat(beliefs, [own.shape[1] for own in pairs])
    features = np.column_stack([x, x * belief_of_point])
    base_slope, belief_slope = np.linalg.lstsq(features, y - floor)[0]
    slopes = [float(base_slope + belief_slope * belief) for belief in beliefs]
    return [Line(max(slope, 0), floor) for slope in slopes]


def _download_points(request: MergeRequest, ys: list[Floats]) -> None:
    """Fill in `ys` with one round of downloads, so that each list has enough points."""
    picks = [(number, at) for number, y in enumerate(ys) for at in _positions_to_download(y)]
    for (number, at), score in zip(picks, request.download(picks), strict=True):
        ys[number][at] = score


def _positions_to_download(y: Floats) -> list[int]:
    is_long = len(y) > _DOWNLOAD_POSITIONS[-1]
    spread = _DOWNLOAD_POSITIONS if is_long else (0, len(y) // 2, len(y) - 1)
    unknown = [at for at in dict.fromkeys(spread) if np.isnan(y[at])]
    lacking = max(MIN_POINTS - _count_known(y), 0)
    return unknown[:lacking]
