"""The least-squares line that the regression mergers share."""

from dataclasses import dataclass

from ..core.arrays import Floats

_MIN_SPREAD = 1e-18  # Below this sum of squares, the x differ by rounding alone.


@dataclass(frozen=True)
class Line:
    """A straight line that can be called on x, with the R² of its fit."""

    slope: float
    intercept: float
    r2: float = 0.0

    def __call__(self, x: Floats) -> Floats:
        return self.slope * x + self.intercept


def rising_line(x: Floats, y: Floats) -> Line:
    """Fit a least-squares line whose slope is not negative.

    If all x are equal or the best fit falls, the line is horizontal, which keeps the engine's order.
    """
    x_mean = float(x.sum()) / len(x)
    y_mean = float(y.sum()) / len(y)
    dx = x - x_mean
    dy = y - y_mean
    x_spread = float(dx @ dx)
    y_spread = float(dy @ dy)
    covariation = float(dx @ dy)
    if x_spread < _MIN_SPREAD or y_spread == 0 or covariation <= 0:
        return Line(0.0, y_mean)
    slope = covariation / x_spread
    r2 = covariation * covariation / (x_spread * y_spread)
    return Line(slope, y_mean - slope * x_mean, r2)
