"""The selectors that count CSI hits, against a ranking worked out document by document."""

import json
from math import exp, log, prod, sqrt
from statistics import linear_regression, mean, pvariance

import numpy as np
import pytest
from scipy.stats import gamma

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS
from pipeline.selection.sample_based.adaptive import FEATURE_NAMES, WEIGHTS_FILE, features
from pipeline.summaries.cooperation import Cooperation
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import DOCUMENTS, KNOWN, SAMPLES, SCALE, SIZES, by_collection, df, select

HITS = uneven.hits()
RANKED = [(rank, score, name) for rank, (score, name) in enumerate(HITS, 1)]
COOPERATION = Cooperation({name: toy.index(texts) for name, texts in SAMPLES.items()}, {}, {}, "inquery")


def shares(values):
    return [value / sum(values) for value in values]


def documents_above(rank):
    return sum(SCALE[name] for _, name in HITS[: rank - 1])


@pytest.mark.parametrize("ratio", [0.003, 0.05, 0.06, 0.115, 1])
@pytest.mark.parametrize("method", ["redde", "redde-top"])
def test_redde(method, ratio):
    votes = [
        (SCALE[name] * (score if method == "redde-top" else 1), name)
        for rank, score, name in RANKED
        if documents_above(rank) < ratio * sum(SIZES.values())
    ]
    assert select(f"{method}:ratio={ratio}").scores == pytest.approx(shares(by_collection(votes)))


@pytest.mark.parametrize(("ratio", "expected"), [(0.25, [1, 0]), (0.3, [0.5, 0.5])])
def test_redde_takes_ranks_below_the_cutoff_where_all_is_sampled(ratio, expected):
    samples = {"a": ["cat", "dog"], "b": ["cat dog", "dog"]}
    assert select(f"redde:ratio={ratio}", "cat", 2, samples, [2, 2]).scores == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "impact"),
    [
        ("crcs-lin", lambda rank: 50 - rank),
        ("crcs-lin:gamma=6", lambda rank: max(6 - rank, 0)),
        ("crcs-exp", lambda rank: 1.2 * exp(-0.28 * rank)),
        ("crcs-exp:gamma=5,alpha=2,beta=0.5", lambda rank: 2 * exp(-0.5 * rank) * (rank <= 5)),
    ],
)
def test_crcs(method, impact):
    votes = [(impact(rank) * SCALE[name] / 900, name) for rank, _, name in RANKED]
    assert select(method).scores == pytest.approx(by_collection(votes))


def test_rank_s_asks_only_those_that_reach_the_threshold():
    votes = by_collection([(score / 2**rank, name) for rank, score, name in RANKED])
    assert select("rank-s:base=2").scores == pytest.approx(votes)
    threshold = mean(sorted(votes)[-3:-1])
    selection = select(f"rank-s:base=2,threshold={threshold}")
    assert selection.scores == pytest.approx([vote * (vote > threshold) for vote in votes])
    assert selection.chosen == 2


def test_votes_under_a_language_model_are_on_the_unit_scale():
    request = uneven.request(model="lm")
    csi = request.summary.csi
    rows, scores = csi.ranking(request.query, 100)
    names = [list(SAMPLES)[owner] for owner in csi.owners[rows]]
    votes = csi.unit(request.query, scores) / 2 ** np.arange(1, len(rows) + 1)
    assert scores.max() < 0 < votes.min()
    assert select("rank-s:base=2", model="lm").scores == pytest.approx(
        by_collection(list(zip(votes, names, strict=True)))
    )


def best_curve(ranks, scores):
    linear = linear_regression(ranks, scores)
    logarithmic = linear_regression([log(rank) for rank in ranks], scores)
    exponential = linear_regression(ranks, [log(score) for score in scores])
    curves = [
        lambda rank: linear.intercept + linear.slope * rank,
        lambda rank: logarithmic.intercept + logarithmic.slope * log(rank),
        lambda rank: exp(exponential.intercept + exponential.slope * rank),
    ]
    return min(curves, key=lambda f: sum((f(r) - s) ** 2 for r, s in zip(ranks, scores, strict=True)))


@pytest.mark.parametrize("top", [1, 4, 10, 25])
def test_sushi(top):
    # Only a has five hits, so only its scores are fitted. Each of its documents stands for 3.
    own = [score for score, name in HITS if name == "a"]
    curve = best_curve([1.5, 4.5, 7.5, 10.5, 13.5, 16.5], own)
    pooled = [(curve(rank), "a") for rank in range(1, top + 1)] + [hit for hit in HITS if hit[1] != "a"]
    expected = by_collection(sorted(pooled, reverse=True)[:top])
    selection = select(f"sushi:top={top}", k=5)
    assert selection.scores == pytest.approx(expected)
    assert selection.chosen == np.count_nonzero(expected) < 5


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
    assert selection.scores == pytest.approx([top * share for share in shares(above)] + [0, 0, 0])
    assert selection.chosen == 2


@pytest.mark.parametrize(("method", "k", "chosen"), [("rank-s", 5, 4), ("rank-s", 3, 3), ("redde", 5, 5)])
def test_only_some_selectors_leave_out_collections_without_a_vote(method, k, chosen):
    assert select(method, k=k).chosen == chosen


def test_ties_go_to_the_likelier_collection():
    selection = select("redde:ratio=0.0001")
    winner = HITS[0][1]
    others = sorted(set(SAMPLES) - {winner}, key=uneven.likelihood, reverse=True)
    assert [list(SAMPLES)[position] for position in selection.order] == [winner, *others]
    assert np.count_nonzero(selection.scores) == 1


def adaptive_features():
    central = [
        (SCALE[name] / (20 + documents_above(rank) + SCALE[name] / 2), name) for rank, _, name in RANKED
    ]
    sampled = [(1 / rank, name) for rank, _, name in RANKED]
    beliefs = [uneven.cori(name) - 0.4 for name in SAMPLES]
    idf = {term: log((len(DOCUMENTS["all"]) + 1) / (df(term, "all") + 0.5)) for term in KNOWN}
    held = [sum(idf[term] for term in KNOWN if df(term, name)) for name in SAMPLES]
    return {
        "central_rank_votes": [log(votes + 0.02) for votes in by_collection(central)],
        "csi_rank_votes": [log(votes + 0.05) for votes in by_collection(sampled)],
        "likelihood": [uneven.likelihood(name) / sqrt(5) for name in SAMPLES],
        "cori_belief": [belief / max(beliefs) for belief in beliefs],
        "term_coverage": [weight / sum(idf.values()) for weight in held],
        "log_size": [log(size + 1) for size in SIZES.values()],
    }


def test_adaptive_weighs_each_feature_by_the_weight_of_its_name():
    expected = adaptive_features()
    for name, column in zip(FEATURE_NAMES, features(uneven.request()).T, strict=True):
        assert column == pytest.approx(expected[name]), name
    weights = json.loads(WEIGHTS_FILE.read_text())["weights"]
    odds = [exp(sum(weights[name] * expected[name][at] for name in weights)) for at in range(len(SAMPLES))]
    assert select("adaptive").scores == pytest.approx(shares(odds))


@pytest.mark.parametrize(
    ("name", "allowed", "refused", "rule"),
    [
        ("crcs-lin", "gamma=2", "gamma=1", "gamma must be above 1"),
        ("crcs-exp", "gamma=1", "gamma=0 alpha=0 beta=0", "gamma, alpha and beta must be positive"),
        ("rank-s", "base=1.5", "base=1 threshold=-0.1", "base must be above 1, and threshold at least 0"),
        ("redde", "ratio=1", "ratio=0 ratio=1.1", "ratio must be above 0 and at most 1"),
        ("sushi", "top=1", "top=0", "top must be positive"),
        ("taily", "top=1,mu=0.5", "top=0 mu=0", "top and mu must be positive"),
    ],
)
def test_the_limits_of_arguments(name, allowed, refused, rule):
    assert SELECTORS.parse(f"{name}:{allowed}").name == name
    for argument in refused.split():
        with pytest.raises(InputError, match=f": {rule}$"):
            SELECTORS.parse(f"{name}:{argument}")
