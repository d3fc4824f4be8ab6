from dataclasses import replace

import pytest

from pipeline.merging.base import MERGERS
from tests.pipeline.merging.cases import FIRST, ONCE, SECOND, scores
from tests.pipeline.merging.uneven import csi_score, request, results


def test_disjoint_lists():
    assert scores("snippet", FIRST, SECOND) == pytest.approx([0.4, 0.4, 0.4, ONCE])


@pytest.mark.parametrize(("shown", "fallback"), [(["owl hen hen", "cat dog cat"], 0), (None, 1)])
def test_snippet(shown, fallback):
    made = request(results("b", [102]), replace(results("c", [103, 104]), texts=shown))
    got = MERGERS.parse("snippet").score(made)
    assert got[0] == pytest.approx([0.4])
    assert got[1] == pytest.approx([csi_score(one) for one in shown or ["", ""]])
    assert made.notes == {"fallback": fallback}
