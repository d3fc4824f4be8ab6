import pytest

from tests.pipeline.merging.judged import fused, ranked


def test_slidefuse():
    # By rank, `a` has 1, 1/2, 1/2, 0, 0, 1, 0, and `b` has 0, 1.
    expected = {1: 3 / 4, 2: 2 / 3, 3: 1 / 3, 4: 1 / 6, 5: 1 / 3, 6: 1 / 3, 7: 1 / 3, 8: 0, 9: 0}
    assert fused("slidefuse:window=1", a=ranked(*range(1, 10))) == pytest.approx(expected)
    shared = fused("slidefuse:window=1", a=ranked(1, 2), b=ranked(2, 3, 4))
    assert shared == pytest.approx({1: 3 / 4, 2: 3 / 4 + 1 / 2, 3: 1 / 3, 4: 1 / 2})
