"""Borda count, adapted to overlapping collections."""

import numpy as np

from ...core.arrays import Floats
from ..base import ResultList
from .sdm import ShadowFusion


class Borda(ShadowFusion):
    """Gives a list's first result c points, its second c - 1, and so on, for c distinct documents in all.

    Points are combined as in `sdm`: a list that lacks a document adds `k` times the document's mean points.
    With `weighted`, each list's points are multiplied by the list's weight.
    """

    name = "borda"
    k: float = 0.95

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [np.maximum(documents + 1.0 - results.ranks, 0) for results in lists]
