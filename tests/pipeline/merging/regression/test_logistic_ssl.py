import pytest

from tests.pipeline.merging.regression.logistic import curve, unit
from tests.pipeline.merging.uneven import QUERY, SAMPLED, A, B, results, scaled, scores


def sampled_points(own):
    pairs = zip(scaled(own.scores), own.keys, strict=True)
    return [(x, unit(QUERY, SAMPLED[key])) for x, key in pairs if key < len(SAMPLED)][:10]


def test_logistic_ssl():
    short = results("c", [102, 31, 103])
    got = scores("logistic-ssl", A, B, short)
    assert got[0] == pytest.approx(curve(sampled_points(A), scaled(A.scores)))
    assert got[1] == pytest.approx(curve(sampled_points(B), scaled(B.scores)))
    every = sampled_points(A) + sampled_points(B) + sampled_points(short)
    assert got[2] == pytest.approx(curve(every, scaled(short.scores)))
    assert scores("logistic-ssl", A, short)[0] == pytest.approx(scores("cori", A, short)[0])
