"""The lesser-known selectors, against their formulas worked out document by document."""

from dataclasses import replace
from math import exp, log, prod, sqrt
from statistics import geometric_mean, mean, pvariance

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS, checked_selection
from pipeline.summaries.lexicon import Lexicon
from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import (
    COUNTS,
    DOCUMENTS,
    KNOWN,
    SAMPLES,
    SCALE,
    SIZES,
    ctf,
    df,
    length,
    select,
)

ALL = len(DOCUMENTS["all"])
VOCABULARY = sorted({word for words in DOCUMENTS["all"] for word in words})
QUERY_WEIGHTS = {term: (1 + log(count)) * log(ALL / df(term, "all")) for term, count in KNOWN.items()}
ON_THE_LEXICON = [
    "cosine",
    "skew",
    "highest-similarity",
    "csams",
    "csams:others=true",
    "lsi:keep=0.9",
    "lsi:base=cvv,keep=0.9",
    "vgloss:threshold=0.2",
    "vgloss:threshold=0.2,terms=apart",
    "lm:own_share=0.8,prior=1",
]
METHODS = [*ON_THE_LEXICON, "gavg", "elsas"]


def idf(term):
    return log(1 + ALL / df(term, "all"))


def product(name, frequency):
    return sum(log(1 + count) * idf(t) ** 2 * log(1 + frequency(t, name)) for t, count in KNOWN.items())


def cosine(name):
    return product(name, df) / sqrt(sum((idf(t) * log(1 + df(t, name))) ** 2 for t in VOCABULARY))


def skew(name):
    return sum(count * idf(t) * df(t, name) / df(t, "all") for t, count in KNOWN.items())


def highest_similarity(name):
    return product(name, ctf) / sqrt(mean(map(len, DOCUMENTS[name])))


def weights(term, name):
    """The term's normalised weight in each document."""
    vectors = [{word: 1 + log(words.count(word)) for word in words} for words in DOCUMENTS[name]]
    return [vector.get(term, 0) / sqrt(sum(w**2 for w in vector.values())) for vector in vectors]


def csams(name, others=False):
    def best_for(term):
        rest = sum(QUERY_WEIGHTS[t] * mean(weights(t, name)) for t in KNOWN if t != term)
        return QUERY_WEIGHTS[term] * max(weights(term, name)) + others * rest

    return max(map(best_for, KNOWN))


def vgloss(name, threshold, together):
    """Builds the documents that the scenario imagines."""
    held = [t for t in KNOWN if df(t, name)]
    if together:
        imagined = [[t for t in held if number < df(t, name)] for number in range(len(SAMPLES[name]))]
    else:
        imagined = [[t] for t in held for _ in range(df(t, name))]
    norm = sqrt(sum(w**2 for w in QUERY_WEIGHTS.values()))
    sums = [sum(QUERY_WEIGHTS[t] * sum(weights(t, name)) / df(t, name) for t in terms) for terms in imagined]
    return SCALE[name] * sum(total for total in sums if total / norm > threshold)


def low_rank_df(term, name):
    """Half of five collections, rounded up, is three."""
    left, values, right = np.linalg.svd([[df(t, other) for other in SAMPLES] for t in VOCABULARY])
    table = left[:, :3] * values[:3] @ right[:3]
    return min(max(table[VOCABULARY.index(term), list(SAMPLES).index(name)], 0), len(SAMPLES[name]))


def lsi_cori(name):
    penalty = 50 + 150 * length(name) / mean(map(length, SAMPLES))
    saturated = {t: low_rank_df(t, name) / (low_rank_df(t, name) + penalty) for t in KNOWN}
    return 0.6 * sum(count * uneven.cori_idf(t) * saturated[t] for t, count in KNOWN.items()) / 5


def lsi_cvv(name):
    def validity(term, own):
        inside = low_rank_df(term, own) / len(SAMPLES[own])
        outside = sum(low_rank_df(term, other) for other in SAMPLES if other != own)
        return inside / (inside + outside / (ALL - len(SAMPLES[own])))

    variances = {t: pvariance([validity(t, own) for own in SAMPLES]) for t in KNOWN}
    return sum(count * variances[t] * low_rank_df(t, name) for t, count in KNOWN.items())


def size_share(name):
    return SIZES[name] / sum(SIZES.values())


def lm(name):
    mixed = {t: 0.8 * ctf(t, name) / length(name) + 0.2 * ctf(t, "all") / length("all") for t in KNOWN}
    return log(size_share(name) ** 0.5 * prod(mixed[t] ** count for t, count in KNOWN.items()))


def likelihood(words):
    background = {t: (ctf(t, "all") or 0.5) / length("all") for t in COUNTS}
    return prod((words.count(t) / len(words) / 2 + background[t] / 2) ** n for t, n in COUNTS.items())


def elsas(name, prior=1):
    return log(size_share(name) ** prior * mean(map(likelihood, DOCUMENTS[name])))


def gavg(name, top, score=uneven.belief):
    def matches(own):
        return sorted((score(words) for words in DOCUMENTS[own] if KNOWN.keys() & words), reverse=True)

    return geometric_mean((matches(name) + [matches("all")[-1]] * top)[:top])


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("cosine", cosine),
        ("skew", skew),
        ("highest-similarity", highest_similarity),
        ("csams", csams),
        ("csams:others=true", lambda name: csams(name, others=True)),
        ("vgloss:threshold=0.45", lambda name: vgloss(name, 0.45, together=True)),
        ("vgloss:threshold=0.3,terms=apart", lambda name: vgloss(name, 0.3, together=False)),
        ("lsi", lsi_cori),
        ("lsi:base=cvv", lsi_cvv),
        ("lm:own_share=0.8,prior=0.5", lm),
        ("elsas", elsas),
        ("elsas:prior=0.3", lambda name: elsas(name, 0.3)),
        ("gavg", lambda name: gavg(name, 5)),
        ("gavg:top=2", lambda name: gavg(name, 2)),
    ],
)
def test_scores_and_order(method, formula):
    expected = [formula(name) for name in SAMPLES]
    selection = select(method)
    assert selection.scores == pytest.approx(expected, rel=1e-7)
    assert selection.scores[selection.order] == pytest.approx(sorted(expected, reverse=True))


def test_gavg_averages_log_likelihoods():
    expected = [log(gavg(name, 2, likelihood)) for name in SAMPLES]
    assert select("gavg:top=2", model="lm").scores == pytest.approx(expected)


@pytest.mark.parametrize("terms", ["together", "apart"])
def test_a_vanishing_threshold_is_no_threshold(terms):
    assert select(f"vgloss:threshold=1e-9,terms={terms}").scores == pytest.approx(select("vgloss").scores)


def test_collections_below_the_threshold_go_by_lm():
    assert select("vgloss:threshold=0.99").order.tolist() == select("lm").order.tolist() != [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("base", "floor"), [("cori", 0.4), ("cvv", 0)])
def test_lsi_of_full_rank_is_its_base(base, floor):
    assert select(f"lsi:base={base},keep=1").scores + floor == pytest.approx(select(base).scores)


def test_lsi_finds_a_collection_by_the_words_of_its_like():
    samples = {"a": ["car wheel"] * 3, "b": ["automobile wheel"] * 2, "c": ["frog pond"] * 4}
    like, unlike = select("lsi", "car", 2, samples, [3, 2, 4]).scores[1:]
    assert like > unlike == 0


def test_elsas_does_not_underflow():
    scores = select("elsas:prior=0", "cat " * 3000).scores
    assert scores[0] == pytest.approx(3000 * log(0.5 + 0.5 * ctf("cat", "all") / length("all")) - log(7))
    assert exp(scores[1]) == 0 and scores[1] > scores[2] > scores[3] > -np.inf


@pytest.mark.parametrize("model", ["inquery", "lm", "bm25"])
@pytest.mark.parametrize("method", METHODS)
def test_an_empty_sample_loses_and_unknown_words_rank(method, model):
    given = {"samples": {"a": [], "b": ["dog"], "c": ["cat", "dog"]}, "sizes": [2, 2, 2], "model": model}
    assert select(method, "cat", **given).order[0] == 2
    for text in ("zebra", "", "the"):
        assert np.isfinite(select(method, text, **given).scores).all()


def revised_lexicon():
    """Fractions, as a summary method may give, and no `peak`."""
    rows = [("a", "cat", 0.25, 0.5, 0.1), ("a", "dog", 3, 4.5, 1.0), ("b", "cat", 2.5, 6, 2.0)]
    statistics = pa.table(list(zip(*rows, strict=True)), ["collection", "term", "df", "ctf", "weight"])
    totals = {"collection": ["a", "b"], "documents": [4, 4], "words": [5, 6], "size": [9, 9]}
    return Lexicon(statistics, pa.table(totals))


def test_the_mean_weight_stands_in_for_an_unknown_peak():
    assert revised_lexicon().peak(["cat", "zebra"]) == pytest.approx(np.array([[0.1, 0.8], [0, 0]]))


@pytest.mark.parametrize("method", ON_THE_LEXICON)
def test_the_lexicon_decides_and_not_the_sample(method):
    request = uneven.request("cat", 1, {"a": ["cat"], "b": ["dog"]}, [9, 9])
    request = replace(request, summary=replace(request.summary, lexicon=revised_lexicon()))
    selection = checked_selection(SELECTORS.parse(method), request)
    assert selection.scores[1] > selection.scores[0]


@pytest.mark.parametrize(
    "method",
    ["gavg:top=0", "elsas:prior=-1", "lsi:keep=0", "vgloss:threshold=1", "lm:own_share=1", "lm:prior=inf"],
)
def test_impossible_parameters_are_refused(method):
    with pytest.raises(InputError, match="must be"):
        SELECTORS.parse(method)
