"""The adaptive merger on uneven data, against the steps of docs/adaptive.md taken one by one."""

from dataclasses import replace
from functools import cache
from math import ceil, log

import numpy as np
import pytest

from pipeline.merging.adaptive.model import FEATURE_NAMES, MEAN_WEIGHTS, covariance, evidence
from pipeline.merging.adaptive.rescoring import EstimatedCorpus, word_order_bonus
from pipeline.retrieval.term_positions import Reading
from tests import toy
from tests.pipeline.merging import by_hand
from tests.pipeline.merging.uneven import (
    QUERY,
    SAMPLED,
    SAMPLES,
    SIZES,
    SUMMARY,
    Fetcher,
    csi_score,
    request,
    results,
    scores,
    text,
)


@cache
def unit(document):
    return (csi_score(document) - 0.4) / 0.6


SCALE = np.mean(sorted(map(unit, SAMPLED))[-5:])
# Each sampled document, repeated in proportion to the number that it stands for: 4, 70 and 1.5.
DOUBLED_CORPUS = SAMPLES["a"] * 8 + SAMPLES["b"] * 140 + SAMPLES["c"] * 3
LISTS = [
    results("b", [100, 26, 101, 102, 103, 27, 104, 105]),
    results("a", [110, 101, 3, 111, 7, 112, 113, 9, 114, 115, 116]),
    replace(results("c", [120, 121, 122]), has_scores=False),
]
KEYS = [int(key) for one in LISTS for key in one.keys]


def features(one, rank, depth):
    best = sorted((unit(document) / SCALE for document in SAMPLES[one.collection]), reverse=True) + [0] * 10
    own = one.scores[:depth]
    surprise = (own[rank - 1] - own[-1]) / (own[0] - own[-1]) - (1 - log(rank) / log(len(own)))
    plain = {
        "constant": 1,
        "log_rank": log(rank),
        "surprise": surprise if one.has_scores else 0,
        "leading_samples": np.mean(best[:3]),
        "following_samples": np.mean(best[3:10]),
        "thinness": log(SIZES[one.collection] / len(SAMPLES[one.collection])),
        "best_sample": best[0],
        "log_rank_by_best_sample": log(rank) * best[0],
    }
    shown = one.texts[rank - 1] if one.texts else ""
    share = min(len(shown) / 150, 1)
    named = {"text_score": unit(shown) / SCALE, "text_score_with_text": share * unit(shown) / SCALE}
    for name, value in plain.items():
        named[f"{name}_with_text"] = value * share
        named[f"{name}_without_text"] = value * (1 - share)
    return [named[name] for name in FEATURE_NAMES]


def feature_table(lists, depth):
    return np.array([features(one, rank, depth) for one in lists for rank in one.ranks[:depth]])


@pytest.mark.parametrize("depth", [2, 5, 100])
def test_features(depth):
    lists = [*LISTS, replace(results("b", [130, 131, 132]), texts=["owl cat hen", "dog cow " * 30, "cat"])]
    known = evidence(request(*lists), depth)
    assert known.scale == pytest.approx(SCALE)
    assert known.features == pytest.approx(feature_table(lists, depth), abs=1e-12)


def test_a_query_that_matches_no_sample_has_the_smallest_scale():
    assert evidence(request(*LISTS, query="zebra"), 5).scale == 0.02


def conditioned(seen_keys):
    """A document that two lists hold has a row in each."""
    mean = feature_table(LISTS, 100) @ MEAN_WEIGHTS
    prior = covariance(evidence(request(*LISTS), 100))
    seen = [row for row, key in enumerate(KEYS) if key in seen_keys]
    errors = [unit(text(KEYS[row])) / SCALE - mean[row] for row in seen]
    gain = np.linalg.solve(prior[np.ix_(seen, seen)], prior[seen]).T
    return mean + gain @ errors, np.sqrt(np.abs(np.diag(prior - gain @ prior[seen])))


def downloads(budget, rounds, top, lost):
    """The keys asked in each round, and the estimates at the end."""
    tried = {key for key in KEYS if key < len(SAMPLED)}
    asked = []
    for done in range(rounds):
        mean, deviation = conditioned(tried - lost)
        best_by_key = {key: max(mean[np.equal(KEYS, key)]) for key in KEYS}
        to_beat = sorted(best_by_key.values())[-top]
        rows = [row for row, key in enumerate(KEYS) if key not in tried]
        rows = [row for row in rows if mean[row] + 1.5 * deviation[row] >= to_beat]
        rows.sort(key=lambda row: -mean[row] - deviation[row])
        picks = list(dict.fromkeys(KEYS[row] for row in rows))[: ceil(budget / (rounds - done))]
        if picks:
            asked.append(picks)
        budget -= len(picks)
        tried.update(picks)
    return asked, conditioned(tried - lost)[0]


def reread(document):
    """INQUERY without its floor, under the statistics of all 523 documents."""
    score = 0
    for term in QUERY.split():
        idf = log(523.5 / (by_hand.df(term, DOUBLED_CORPUS) / 2)) / log(524)
        tf = document.split().count(term)
        score += idf * tf / (tf + 0.5 + 1.5 * by_hand.relative_length(document, DOUBLED_CORPUS)) / 4
    return score


@pytest.mark.parametrize(
    ("budget", "rounds", "top", "lost"),
    [(0, 4, 2, set()), (7, 3, 10, set()), (5, 2, 4, {100}), (20, 4, 1, set()), (20, 9, 3, {101, 110})],
)
def test_downloads_and_scores(budget, rounds, top, lost):
    asked, expected = downloads(budget, rounds, top, lost)
    near_top = np.argsort(-expected)[: 2 * top]
    arrived = set(sum(asked, [])) - lost
    read = [row for row, key in enumerate(KEYS) if key in arrived or (key < len(SAMPLED) and row in near_top)]
    new_scores = [reread(text(KEYS[row])) / SCALE for row in read]
    if read:
        expected *= sum(new_scores) / expected[read].sum()
        expected[read] = new_scores
    # Two lists agree on document 101, at ranks 3 and 2.
    level = np.mean(sorted(expected[np.equal(KEYS, key)].mean() for key in set(KEYS))[-10:])
    expected[np.equal(KEYS, 101)] += 0.2 * level * (3 / 5 + 3 / 4) / 2

    fetch = Fetcher(lost)
    method = f"adaptive:downloads={budget},rounds={rounds},top={top},word_order=false"
    assert np.concatenate(scores(method, *LISTS, fetch=fetch)) == pytest.approx(expected)
    assert fetch.rounds == asked


def test_a_settled_top_leaves_budget_and_results_unspent():
    scores("adaptive:downloads=100,top=1", *LISTS, fetch=(fetch := Fetcher()))
    unsampled = {key for key in KEYS if key >= len(SAMPLED)}
    assert set() < set(sum(fetch.rounds, [])) < unsampled


def test_the_word_order_bonus_is_added_on_the_scale_of_the_scores():
    document = text(3)
    query = toy.ANALYZER.query(QUERY)
    corpus = EstimatedCorpus(SUMMARY.lexicon, query)
    [bonus] = word_order_bonus(query, QUERY.split(), corpus, [Reading.of(document.split(), query.terms)])
    assert bonus > 0
    assert scores("adaptive", results("a", [3]))[0] == pytest.approx([(reread(document) + bonus) / SCALE])


def test_a_repeated_pair_counts_twice_and_a_doubled_word_is_no_phrase():
    asked = "owl dog owl dog dog"
    document = "hen owl dog dog cow owl dog"
    owl = by_hand.idf("owl", SAMPLED)
    dog = by_hand.idf("dog", SAMPLED)
    lead = 2 * owl / 1.1 + 3 * dog / 1.2
    phrase = 2 * min(owl, dog) * 2 / (2 + 0.5 + 1.5 * by_hand.relative_length(document, SAMPLED))
    reading = Reading.of(document.split(), asked.split())
    got = word_order_bonus(toy.ANALYZER.query(asked), asked.split(), SUMMARY.csi.index, [reading])
    assert got == pytest.approx([(0.25 * lead + 0.3 * phrase) / 5])


@pytest.mark.parametrize(("count", "depth"), [(7, 42), (10, 30)])
def test_results_too_deep_to_model_follow_round_robin(count, depth):
    lists = [results("b", range(100, 102 + depth))] + [results("a", [500 + n]) for n in range(count - 1)]
    first, *others = scores("adaptive:downloads=0", *lists)
    lowest = min(*first[:depth], *np.concatenate(others))
    assert first[depth:] == pytest.approx([lowest - 0.001 * (depth + 1), lowest - 0.001 * (depth + 2)])
