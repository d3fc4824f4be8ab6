"""Mergers that only normalise each list's scores: min-max, z-score and sum."""

from typing import ClassVar

from ...core.arrays import Floats
from ...core.method import Need
from ..base import Merger, MergeRequest
from ..normalization import Norm, normalized


class _Normalizing(Merger):
    paper = "Montague and Aslam 2001"
    needs = Need.SCORES
    uses_summary = False
    norm: ClassVar[Norm]

    def score(self, request: MergeRequest) -> list[Floats]:
        return normalized(request.lists, self.norm)


class MinMax(_Normalizing):
    """Scales each list's scores to [0, 1]. A single score, or equal scores, become 1."""

    name = "minmax"
    norm = "minmax"
    paper = "Lee 1997"


class ZScore(_Normalizing):
    """Scales each list's scores to mean 0 and variance 1. A single score, or equal scores, become 0."""

    name = "zscore"
    norm = "zscore"


class Sum(_Normalizing):
    """Shifts each list's scores to start at 0 and scales them to sum to 1. Equal scores get equal shares."""

    name = "sum"
    norm = "sum"
