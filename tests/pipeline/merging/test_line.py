import numpy as np
import pytest

from pipeline.merging.line import Line, rising_line


def test_a_line_and_its_r2_are_numpy_s():
    x = np.array([0.1, 0.15, 0.4, 0.9])
    y = np.array([2, 1.5, 4, 4.5])
    line = rising_line(x, y)
    assert [line.slope, line.intercept] == pytest.approx(np.polyfit(x, y, 1))
    assert line.r2 == pytest.approx(np.corrcoef(x, y)[0, 1] ** 2)


@pytest.mark.parametrize(
    ("x", "y"), [([1, 1, 1 + 1e-12], [1, 2, 6]), ([1, 2, 4], [3, 3, 3]), ([1, 2, 4], [6, 2, 1])]
)
def test_a_line_that_cannot_rise_is_level(x, y):
    assert rising_line(np.array(x), np.array(y)) == Line(0, 3, 0)
