"""Merging by downloading every result."""

import numpy as np

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest, ResultList


class Download(Merger):
    """Downloads every result that was not sampled, and scores all results with the CSI's statistics.

    `bytes` limits the size of each download; sampled documents keep the score of their full text. A document
    in several lists is downloaded once. A document that cannot be downloaded comes last.
    """

    name = "download"
    paper = "Craswell et al. 1999"
    needs = Need.DOWNLOADS
    bytes: int | None = None

    def check(self) -> None:
        self.require(self.bytes is None or self.bytes > 0, "bytes must be positive")

    def score(self, request: MergeRequest) -> list[Floats]:
        scores = [request.sample_scores(results) for results in request.lists]
        picks = _unsampled(request.lists, scores)
        downloaded = request.download(list(picks.values()), self.bytes)
        score_by_key = dict(zip(picks, downloaded, strict=True))
        for results, known in zip(request.lists, scores, strict=True):
            missing = np.isnan(known)
            known[missing] = [score_by_key[key] for key in results.keys[missing]]
        floor = request.summary.csi.floor(request.query)
        return [np.nan_to_num(known, nan=floor) for known in scores]


def _unsampled(lists: list[ResultList], scores: list[Floats]) -> dict[int, tuple[int, int]]:
    """Map the key of each unscored document to one list number and position to download it from."""
    picks = {}
    for number, known in enumerate(scores):
        for position in np.flatnonzero(np.isnan(known)):
            picks[lists[number].keys[position]] = (number, int(position))
    return picks
