import pytest

from tests.pipeline.merging.judged import fused, ranked


def test_probfuse():
    # Segments of `a`: 101|001|0 and 1|1|0. Of `b`: 0|1|, and three empty ones.
    first, second = (2 / 3 + 1) / 2, (1 / 3 + 1) / 2
    expected = {1: first, 2: first, 3: second / 2, 4: second / 2 + 0.5 / 2, 5: 0, 9: 0}
    assert fused("probfuse:segments=3", a=ranked(1, 2, 3, 4, 5), b=ranked(9, 4)) == pytest.approx(expected)
