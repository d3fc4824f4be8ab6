"""The oracle merger, an upper bound for all others."""

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.method import Need
from .base import Merger, MergeRequest


class OracleMerge(Merger):
    """Puts the relevant results first, which is the best that any merger could do with these lists.

    Any remaining loss comes from selection and search. Ranking higher grades first is this project's choice.
    Results with equal grades are interleaved round robin, as are all that are not relevant or not judged.
    """

    name = "oracle-merge"
    paper = "Shokouhi and Si 2011"
    needs = Need.JUDGMENTS
    uses_summary = False

    def score(self, request: MergeRequest) -> list[Floats]:
        grades = request.grades
        if grades is None:
            raise InputError(f"merger {self} is an oracle, and merges only an experiment's judged queries")
        return [np.array([max(grades.get(id, 0), 0) for id in own.ids], float) for own in request.lists]
