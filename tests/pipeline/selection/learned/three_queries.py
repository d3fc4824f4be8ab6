"""Three judged training queries, with their similarities worked out by hand."""

from math import hypot, log

import numpy as np

from pipeline.learning.base import Example, Training
from pipeline.learning.models import learned
from pipeline.selection.base import SELECTORS, SelectionRequest, checked_selection
from tests import toy

NAMES = ("a", "b", "c")


def example(text, keys, grades, merged):
    lists = [toy.results(name, own, range(len(own), 0, -1)) for name, own in zip(NAMES, keys, strict=True)]
    return Example(toy.ANALYZER.query(text), lists, [np.array(own, float) for own in grades], merged)


EXAMPLES = [
    example("cat dog", [[1, 2, 3], [1, 2], [4]], [[0, 1, 2], [0, 1], [-1]], [(0, 0), (0, 1), (2, 0), (0, 2)]),
    example("cat cat fish", [[1], [5, 6], [7, 8]], [[0], [1, 0], [0, 0]], [(1, 0), (2, 0), (2, 1)]),
    example("bird", [[], [9], [10, 11]], [[], [0], [3, 1]], [(2, 0), (1, 0)]),
]


# The cosines of "cat dog dog" with the first two; cat is in two of three queries, and the others in one.
COMMON = log(1 + 3 / 2)
RARE = log(1 + 3 / 1)
FIRST = (COMMON**2 + 2 * RARE**2) / hypot(COMMON, RARE) / hypot(COMMON, 2 * RARE)
SECOND = 2 * COMMON**2 / hypot(2 * COMMON, RARE) / hypot(COMMON, 2 * RARE)
WEIGHTS = 0.999 * np.array([FIRST, SECOND, 0]) / (FIRST + SECOND) + 0.001 / 3


def select(method, text="cat dog dog", k=2, summary=None):
    selector = SELECTORS.parse(method)
    model = learned(selector, Training(NAMES, EXAMPLES, summary))
    request = SelectionRequest(toy.ANALYZER.query(text), summary, k, model=model, collections=NAMES)
    return checked_selection(selector, request)
