from dataclasses import replace
from math import log

import numpy as np
import pytest

from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import FIRST, SECOND
from tests.pipeline.merging.uneven import A, B, scaled, scores

LMS_A, LMS_B = (2 * log(n) / (log(151) + log(451)) for n in (151, 451))


def test_disjoint_lists():
    assert cases.scores("lms", FIRST, SECOND) == pytest.approx([LMS_A, LMS_A / 2, 0, LMS_B])


@pytest.mark.parametrize(("totals", "hits"), [((900, 40), (900, 40)), ((900, None), (25, 6))])
def test_lms(totals, hits):
    sizes = [log(1 + 50 * count / sum(hits)) for count in hits]
    got = scores("lms:k=50", replace(A, total=totals[0]), replace(B, total=totals[1]))
    assert got[1] == pytest.approx(scaled(B.scores) * sizes[1] / np.mean(sizes))
