from dataclasses import replace

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import FIRST, SECOND
from tests.pipeline.merging.cooperative import DISJOINT, cooperative_request, possible_scores, texts
from tests.pipeline.merging.uneven import A, B, C, belief, scaled, scores

CORI_A, CORI_B = (1 + 0.4 * 2 / 202) / 1.4, (1 + 0.4 / 201) / 1.4


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("cori", [CORI_A, CORI_A / 2, 0, CORI_B]),
        ("cori:k=inf", [2 / 202, 1 / 202, 0, 1 / 201]),
        ("cori:cooperative=true", [0.95 * CORI_A, 0.75 * CORI_A, 0.55 * CORI_A, 0.85 * CORI_B]),
    ],
)
def test_disjoint_lists(method, expected):
    assert cases.scores(method, FIRST, SECOND) == pytest.approx(expected)


def test_cori():
    got = scores("cori:k=0.7", B, A)
    assert got[0] == pytest.approx(scaled(B.scores) * (1 + 0.7 * belief("b")) / 1.7)
    assert got[1] == pytest.approx(scaled(A.scores) * (1 + 0.7 * belief("a")) / 1.7)


def test_cooperative_cori_scales_by_the_possible_range_unless_scores_are_hidden():
    hidden = replace(toy.results("a", [1, 2], [1, 0.999]), has_scores=False)
    made = cooperative_request(DISJOINT, "lm", toy.results("b", [3, 5], [-5, -7.5]), hidden)
    low, high = possible_scores("lm", texts([3, 4, 5, 6]))
    expected = [(-5 - low) / (high - low), (-7.5 - low) / (high - low), 1, 0]
    assert np.concatenate(MERGERS.parse("cori:cooperative=true,k=0").score(made)) == pytest.approx(expected)


def test_cori_on_raw_scores():
    hidden = replace(C, has_scores=False)
    got = scores("cori:raw=true", B, hidden)
    assert got[0] == pytest.approx(B.scores * (1 + 0.4 * belief("b")) / 1.4)
    assert got[1] == pytest.approx(scores("cori", hidden)[0])
    warn = MERGERS.parse("cori:raw=true").check_engines
    assert [bool(warn(engines)) for engines in (["bm25"] * 2, ["lm"], ["bm25", "vsm"])] == [False, True, True]


def test_cori_over_the_selected_collections():
    beliefs = scaled(np.array([belief(name) for name in "abc"]))
    for got, own, share in zip(scores("cori:selected=true", A, B, C), (A, B, C), beliefs, strict=True):
        assert got == pytest.approx(scaled(own.scores) * (1 + 0.4 * share) / 1.4)
    assert [got[0] for got in scores("cori:selected=true", B, C)] == pytest.approx([1, 1 / 1.4])
