"""Borda count, adapted to overlapping collections."""

import numpy as np

from ...core.arrays import Floats
from ..base import ResultList
from .sdm import ShadowFusion


class Borda(ShadowFusion):
    """Of c distinct documents, a list's first gets c points and its second c - 1; combined as in `sdm`."""

    name = "borda"
    k: float = 0.95

    def points(self, lists: list[ResultList], documents: int) -> list[Floats]:
        return [np.maximum(documents + 1.0 - results.ranks, 0) for results in lists]
