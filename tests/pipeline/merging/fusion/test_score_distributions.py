from dataclasses import replace
from math import exp
from statistics import NormalDist

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging.uneven import scaled, scores


def chances_by_hand(xs):
    chances = [float(at < len(xs) / 10) for at in range(len(xs))]
    for _ in range(50):
        pairs = list(zip(chances, xs, strict=True))
        mean = sum(p * x for p, x in pairs) / sum(chances)
        variance = sum(p * (x - mean) ** 2 for p, x in pairs) / sum(chances)
        normal = NormalDist(mean, max(variance**0.5, 0.05))
        rate = (len(xs) - sum(chances)) / sum((1 - p) * x for p, x in pairs)
        odds = sum(chances) / (len(xs) - sum(chances))

        def chance(x, normal=normal, rate=rate, odds=odds):
            return 1 / (1 + rate * exp(-rate * x) / (odds * normal.pdf(x)))

        chances = list(map(chance, xs))
    peak = max(np.linspace(0, 1, 2001), key=chance)
    assert peak < 0.95
    line = np.poly1d(np.polyfit([peak, 1], [chance(peak), 1], 1))
    return [line(x) if x > peak else chance(x) for x in xs]


@pytest.mark.parametrize("deviation", [0.3, 1.5])
def test_score_distributions(deviation):
    stream = np.random.default_rng(1)
    drawn = np.sort([12, *stream.exponential(1.5, 169), *stream.normal(6, deviation, 30)])[::-1] + 3
    deep, short = toy.results("a", range(200), drawn), toy.results("b", [300, 20, 301], [9, 3, 1])
    expected = chances_by_hand(scaled(drawn))
    expected[20] += 0.25
    got = scores("score-distributions", deep, short)
    assert got[0] == pytest.approx(expected, abs=2e-4)
    assert got[1] == pytest.approx([1, expected[20], 0], abs=2e-4)
    assert scores("score-distributions", replace(deep, has_scores=False))[0] == pytest.approx(scaled(drawn))


@pytest.mark.parametrize(
    "values", [[1e9, *range(12, 0, -1)], [*range(12), *[-1e6] * 300], [*[50] * 300, *range(12)], range(1000)]
)
def test_odd_distributions_keep_their_order(values):
    own = toy.results("a", range(len(values)), sorted(values, reverse=True))
    [chances] = MERGERS.parse("score-distributions").points([own], len(own))
    assert (np.diff(chances) <= 0).all()
    assert 0 <= chances[-1] < chances[0] <= 1
