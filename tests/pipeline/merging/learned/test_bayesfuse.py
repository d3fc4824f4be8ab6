from math import log

import pytest

from tests.pipeline.merging.judged import example, fused, ranked, training


def test_bayesfuse():
    absent = log(1 / 999)
    scores = fused("bayesfuse", a=ranked(*range(1, 1003)), b=ranked(0, 6))
    expected = {0: absent + log(1 / 9), 5: log(4 / 6) + absent, 6: 2 * log(1 / 9), 10: log(1 / 9) + absent}
    expected |= {11: 2 * absent, 1002: 2 * absent}
    assert {key: scores[key] for key in expected} == pytest.approx(expected)


def test_bayesfuse_stays_finite_for_a_source_that_is_always_right():
    perfect = training(example(dict.fromkeys(range(5), 1), a=ranked(*range(5))))
    assert fused("bayesfuse", perfect, a=ranked(1)) == pytest.approx({1: log(1000)})
