from math import exp, log, sqrt

import numpy as np
import pytest
from scipy.stats import gamma

from pipeline.selection.base import SELECTORS, SelectionRequest
from pipeline.selection.sample_based.sushi import _fitted
from pipeline.summaries.cooperation import Cooperation
from tests import toy
from tests.pipeline.selection.taught import taught

IDF = log(2.5 / 2) / log(3)


ONCE, TWICE = (0.4 + 0.6 * tf / (tf + 2) * log(4.5 / 3) / log(5) for tf in (1, 2))
INDEXES = {"a": toy.index(["cat cat", "cat dog"]), "b": toy.index(["cat fish", "fish bird"])}


def select(method, text="cat", summary=None):
    given = Cooperation(INDEXES, {}, {}, "inquery"), np.array([0, 3]), np.array([7, 1])
    selector = SELECTORS.parse(method)
    request = SelectionRequest(toy.ANALYZER.query(text), summary or toy.small(), 1, 0, *given)
    return selector.select(taught(selector, request))


def test_taily():
    # The one score above the minimum is in a; with a top of 400, every match counts.
    assert select("taily:top=1,mu=1").scores == pytest.approx([1, 0], abs=1e-6)
    assert select("taily").scores == pytest.approx([400 * 2 / 3, 400 / 3])


def test_taily_against_scipys_gamma():
    # Every document has 6 words and holds cat, which is 16 of the 36 words; mu is 3.
    counts = {"a": [1, 2, 5], "b": [1, 3, 4]}
    texts = {name: ["cat " * tf + "dog " * (6 - tf) for tf in own] for name, own in counts.items()}
    cooperation = Cooperation({name: toy.index(own) for name, own in texts.items()}, {}, {}, "inquery")

    def fitted(tf):
        scores = np.log((np.array(tf) + 3 * 16 / 36) / (1 + 3 * 16 / 36))
        return gamma(scores.mean() ** 2 / scores.var(), scale=scores.var() / scores.mean())

    cutoff = fitted(counts["a"] + counts["b"]).isf(2 / 6)
    above = np.array([3 * fitted(own).sf(cutoff) for own in counts.values()])
    request = SelectionRequest(toy.ANALYZER.query("cat"), toy.summary(texts, [3, 3]), 1, 0, cooperation)
    assert SELECTORS.parse("taily:top=2,mu=3").score(request) == pytest.approx(2 * above / above.sum())


@pytest.mark.parametrize("curve", [lambda r: 9 - r / 10, lambda r: 9 - np.log(r), lambda r: 9 * 0.9**r])
def test_sushi_recovers_each_kind_of_curve(curve):
    ranks, wanted = np.array([5.0, 15, 25, 35, 45]), np.array([1.0, 2, 10])
    assert _fitted(ranks, curve(ranks), wanted) == pytest.approx(curve(wanted))


def test_sushi_interpolates_five_equal_hits_and_leaves_out_the_rest():
    summary = toy.summary({"a": ["cat dog"] * 5, "b": ["fish bird"]}, [50, 10])
    assert select("sushi", summary=summary).scores == pytest.approx(
        [10 * (0.4 + 0.2 * log(6.5 / 5) / log(7)), 0]
    )


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("cori", [0.4 + 0.6 * IDF * 2 / 202, 0.4 + 0.6 * IDF / 201]),
        ("lm", [log(0.5 * 3 / 4 + 0.25), log(0.5 / 4 + 0.25)]),
        ("redde:ratio=0.1", [10 / 60, 50 / 60]),  # Estimated ranks 0, 5 and 10 are all below 11.
        ("redde:ratio=0.05", [1, 0]),
        (
            "redde-top:ratio=0.1",
            [5 * (TWICE + ONCE) / (5 * TWICE + 55 * ONCE), 50 * ONCE / (5 * TWICE + 55 * ONCE)],
        ),
        ("crcs-lin", [(49 + 48) * 10 / 100 / 2, 47 / 2]),
        ("crcs-exp", [1.2 * (exp(-0.28) + exp(-0.56)) / 20, 1.2 * exp(-0.84) / 2]),
        ("rank-s", [TWICE / 50 + ONCE / 50**2, ONCE / 50**3]),
        ("sushi:top=2", [TWICE + ONCE, 0]),
        ("bgloss", [10, 50]),
        ("vgloss", [log(4 / 3) * (1 + sqrt(0.5)) * 5, log(4 / 3) * sqrt(0.5) * 50]),
        ("cvv", [2 / 36, 1 / 36]),  # The cue validities are 2/3 and 1/3.
        ("inner-product", [log(2) * log(7 / 3) ** 2 * log(3), log(2) * log(7 / 3) ** 2 * log(2)]),
        ("size", [10, 100]),
        ("oracle-relevance", [0, 3]),
        ("oracle-central", [7, 1]),
    ],
)
def test_worked_scores(method, expected):
    assert select(method).scores == pytest.approx(expected)


def test_all_asks_everyone():
    assert (select("all").chosen, select("cori").chosen) == (2, 1)


@pytest.mark.parametrize("method", SELECTORS.members)
@pytest.mark.parametrize("text", ["the", "zebra"])
def test_a_query_that_matches_nothing_still_ranks(method, text):
    assert sorted(select(method, text).order) == [0, 1]
