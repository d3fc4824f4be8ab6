"""The selector `taily`, against values computed independently."""

from math import log, prod
from statistics import mean, pvariance

import numpy as np
import pytest
from scipy.stats import gamma

from pipeline.selection.base import SELECTORS, SelectionRequest
from pipeline.summaries.cooperation import Cooperation
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import (
    DOCUMENTS,
    KNOWN,
    SAMPLES,
    df,
    normalized,
    select,
)

COOPERATION = Cooperation({name: toy.index(texts) for name, texts in SAMPLES.items()}, {}, {}, "inquery")


def taily_model(name, mu):
    """How many documents hold every term, and the Gamma of their scores."""

    def scores(term, name):
        prior = mu * uneven.ctf(term, "all") / uneven.length("all")
        holders = [words for words in DOCUMENTS[name] if term in words]
        return [log((words.count(term) + prior) / (len(words) + mu)) for words in holders]

    size = len(DOCUMENTS[name])
    with_any = size * (1 - prod(1 - df(term, name) / size for term in KNOWN))
    with_all = with_any * prod(df(term, name) / with_any for term in KNOWN)
    expectation = sum(mean(scores(term, name)) - min(scores(term, "all")) for term in KNOWN)
    variance = sum(pvariance(scores(term, name)) for term in KNOWN)
    return with_all, gamma(expectation**2 / variance, scale=variance / expectation)


@pytest.mark.parametrize(("top", "mu"), [(1, 5), (2, 40), (400, 2500)])
def test_taily(top, mu):
    matches, overall = taily_model("all", mu)
    cutoff = overall.isf(min(top / matches, 1))
    above = [count * model.sf(cutoff) for count, model in (taily_model(name, mu) for name in "ab")]
    selection = select(f"taily:top={top},mu={mu}", cooperation=COOPERATION)
    # The other three lack a term.
    assert selection.scores == pytest.approx([top * share for share in normalized(above)] + [0, 0, 0])
    assert selection.chosen == 2


def test_taily_on_two_collections():
    # The one score above the minimum is in a; with a top of 400, every match counts.
    assert select_of_two("taily:top=1,mu=1").scores == pytest.approx([1, 0], abs=1e-6)
    assert select_of_two("taily").scores == pytest.approx([400 * 2 / 3, 400 / 3])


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
