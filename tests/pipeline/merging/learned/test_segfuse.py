import pytest

from tests.pipeline.merging.judged import fused


def test_segfuse():
    # `a` has 4 relevant in twice 5 places, then 1 in twice 10. Rank 16 is beyond any training list.
    scores = fused("segfuse", a={key: 16 - key for key in range(1, 17)}, b={20: 7, 6: 4, 21: 3})
    expected = {1: 0.4 * 2, 5: 0.4 * (1 + 11 / 15), 6: 0.05 * (1 + 10 / 15) + 0.1 * 1.25, 16: 0, 21: 0.1}
    assert {key: scores[key] for key in expected} == pytest.approx(expected)
    assert scores[15] == pytest.approx(0.05 * (1 + 1 / 15))
