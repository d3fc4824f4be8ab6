"""The mergers that fit a curve to each list."""

import sys
from dataclasses import replace
from math import exp, log
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import by_hand
from tests.pipeline.merging.test_uneven import A, B, scaled
from tests.pipeline.merging.uneven import QUERY, SAMPLED, Fetcher, results, scores, text


def unit(query, document):
    return (by_hand.inquery(query, document, SAMPLED) - 0.4) / 0.6


def curve(points, x):
    chances = [min(max(y, 0.001), 0.999) for _, y in points]
    slope, intercept = np.polyfit([x for x, _ in points], [log(y / (1 - y)) for y in chances], 1)
    assert slope > 0
    return 1 / (1 + np.exp(-slope * x - intercept))


def sampled_points(own):
    pairs = zip(scaled(own.scores), own.keys, strict=True)
    return [(x, unit(QUERY, SAMPLED[key])) for x, key in pairs if key < len(SAMPLED)][:10]


def test_logistic_ssl():
    short = results("c", [102, 31, 103])
    got = scores("logistic-ssl", A, B, short)
    assert got[0] == pytest.approx(curve(sampled_points(A), scaled(A.scores)))
    assert got[1] == pytest.approx(curve(sampled_points(B), scaled(B.scores)))
    every = sampled_points(A) + sampled_points(B) + sampled_points(short)
    assert got[2] == pytest.approx(curve(every, scaled(short.scores)))
    assert scores("logistic-ssl", A, short)[0] == pytest.approx(scores("cori", A, short)[0])


def translation(given, collection, kind):
    """In `b` a dog is called a hen."""
    old, new = ("dog", "hen") if kind == "query" else ("hen", "dog")
    return given.replace(old, new) if collection == "b" else given


@pytest.fixture
def dictionary(monkeypatch):
    functions = {"good": translation, "silent": lambda *_: None, "failing": lambda *_: 1 / 0, "number": 3}
    monkeypatch.setitem(sys.modules, "dictionary", SimpleNamespace(**functions))
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_multilingual_ssl_scores_downloads_in_both_languages(dictionary):
    def both(key):
        by_document = unit(QUERY, text(key).replace("hen", "dog"))
        return (by_document + unit("cat hen cat owl", text(key))) / 2

    keys = sorted(range(200, 207), key=both, reverse=True)
    foreign, fetch = results("b", keys), Fetcher(lost=[keys[1]])
    got = scores("multilingual-ssl:translate=dictionary:good", foreign, A, fetch=fetch)
    x = scaled(foreign.scores)
    assert got[0] == pytest.approx(curve([(x[at], both(keys[at])) for at in (0, 2, 3, 4)], x))
    assert fetch.rounds == [[*keys[:5], *A.keys[:5]]]
    assert got[0] != pytest.approx(scores("multilingual-ssl", foreign, A, fetch=fetch)[0])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dictionary", "must be module:function"),
        ("dictionary:absent", "cannot load translate=dictionary:absent"),
        ("dictionary:number", "must name a function"),
        ("dictionary:silent", "must return a str, not NoneType"),
        ("dictionary:failing", "failed on a query for a: ZeroDivisionError"),
    ],
)
def test_a_faulty_translation_is_named(dictionary, name, message):
    with pytest.raises(InputError, match=message):
        scores(f"multilingual-ssl:translate={name}", A)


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
