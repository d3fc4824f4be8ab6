"""The logistic curve of the SSL variants, fitted with numpy."""

from math import log

import numpy as np

from tests.pipeline.merging import by_hand
from tests.pipeline.merging.uneven import SAMPLED


def unit(query, document):
    return (by_hand.inquery(query, document, SAMPLED) - 0.4) / 0.6


def curve(points, x):
    chances = [min(max(y, 0.001), 0.999) for _, y in points]
    slope, intercept = np.polyfit([x for x, _ in points], [log(y / (1 - y)) for y in chances], 1)
    assert slope > 0
    return 1 / (1 + np.exp(-slope * x - intercept))
