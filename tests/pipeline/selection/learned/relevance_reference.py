"""The estimate of relevance that UUM, RUM and DTF share, computed in plain Python."""

from dataclasses import replace
from math import exp

import numpy as np

from pipeline.learning.base import Example, Training
from pipeline.selection.base import SELECTORS, checked_selection
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.toy_training import training
from tests.pipeline.selection.uneven import SAMPLES, SCALE, SIZES

REQUEST = uneven.request(k=2)
HITS = [(score / uneven.hits()[0][0], name) for score, name in uneven.hits()]


def probability(name, rank):
    scores = [score for score, owner in HITS if owner == name] + [0]
    steps = rank / SCALE[name] - 0.5
    if steps >= len(scores) - 1 or len(scores) == 1 or rank > SIZES[name]:
        return 0
    before = max(int(steps), 0)
    score = scores[before] + (steps - before) * (scores[before + 1] - scores[before])
    return 1 / (1 + exp(3 - 4 * score))


def expected(name, top):
    return sum(probability(name, rank) for rank in range(1, top + 1))


def select(method, examples=None, **fixed):
    selector = SELECTORS.parse(method)
    given = Training(list(SAMPLES), examples, REQUEST.summary) if examples else training(REQUEST.summary)
    model = selector.learn(given) | {"relevance": np.array([-3.0, 4.0])} | fixed
    return checked_selection(selector, replace(REQUEST, model=model))


def judged(grades, merged=None):
    """An example in which only a answers."""
    lists = [toy.results(name, [], []) for name in SAMPLES]
    lists[0] = toy.results("a", range(len(grades)), range(len(grades), 0, -1))
    return Example(REQUEST.query, lists, [np.array(grades, float), *[np.zeros(0)] * 4], merged)
