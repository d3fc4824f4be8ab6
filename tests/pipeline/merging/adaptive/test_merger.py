"""The adaptive merger as a whole, against its steps computed one by one."""

from dataclasses import replace
from math import ceil, log

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.merging.adaptive.model import MEAN_WEIGHTS, covariance, evidence
from pipeline.merging.adaptive.rescoring import EstimatedCorpus, word_order_bonus
from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge
from pipeline.retrieval.term_positions import TermPositions
from tests import toy
from tests.pipeline.merging import by_hand
from tests.pipeline.merging.adaptive.features import LISTS, SCALE, feature_table, unit
from tests.pipeline.merging.uneven import (
    QUERY,
    SAMPLED,
    SAMPLES,
    SUMMARY,
    Fetcher,
    request,
    results,
    scores,
    text,
)

CAT = toy.ANALYZER.query("cat")
# Each sampled document, repeated in proportion to the number that it stands for: 4, 70 and 1.5.
DOUBLED_CORPUS = SAMPLES["a"] * 8 + SAMPLES["b"] * 140 + SAMPLES["c"] * 3
KEYS = [int(key) for one in LISTS for key in one.keys]


def best_and_rounds(method, keys_of_b):
    rounds = []

    def fetch(pairs, _):
        rounds.append([id for _, id in pairs])
        return [Document(id, "cat cat cat" if id == "21" else "dog") for _, id in pairs]

    lists = [
        toy.results(name, list(keys), range(10, 0, -1)) for name, keys in (("a", range(10)), ("b", keys_of_b))
    ]
    ranking = merge(MERGERS.parse(method), MergeRequest(CAT, lists, toy.small(), fetch))
    return lists[ranking.lists[0]].ids[ranking.positions[0]], rounds


@pytest.mark.parametrize("budget", [0, 1, 7, 100])
def test_the_budget_is_hard_and_nothing_is_fetched_twice(budget):
    _, rounds = best_and_rounds(f"adaptive:downloads={budget}", range(5, 15))
    fetched = sum(rounds, [])
    assert min(budget, 1) <= len(fetched) == len(set(fetched)) <= budget
    assert len(rounds) <= 4


def test_a_download_finds_the_best_document_and_a_settled_top_ends_it():
    best, rounds = best_and_rounds("adaptive:top=1", range(20, 30))
    assert best == "21"
    assert len(sum(rounds, [])) < 20


def test_a_snippet_that_matches_lifts_its_result_without_downloads():
    texts = ["fish bird " * 20, "cat dog " * 20]
    lists = [replace(toy.results("a", [1, 2], [2, 1]), texts=texts)]
    ranking = merge(MERGERS.parse("adaptive:downloads=0"), MergeRequest(CAT, lists, toy.small()))
    assert list(ranking.positions) == [1, 0]


@pytest.mark.parametrize(("method", "first"), [("adaptive", 1), ("adaptive:word_order=false", 0)])
def test_an_early_match_decides_between_equal_bags_of_words(method, first):
    lists = [toy.results("a", [1], [1]), toy.results("b", [2], [1])]
    texts = {"1": "fish bird cat", "2": "cat fish bird"}
    request = MergeRequest(
        CAT, lists, toy.small(), lambda pairs, _: [Document(id, texts[id]) for _, id in pairs]
    )
    assert merge(MERGERS.parse(method), request).lists[0] == first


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


def rescored(document):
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
    new_scores = [rescored(text(KEYS[row])) / SCALE for row in read]
    if read:
        expected *= sum(new_scores) / expected[read].sum()
        expected[read] = new_scores
    # Two lists agree on document 101, at ranks 3 and 2.
    level = np.mean(sorted(expected[np.equal(KEYS, key)].mean() for key in set(KEYS))[-10:])
    expected[np.equal(KEYS, 101)] += 0.2 * level * (3 / 5 + 3 / 4) / 2

    fetch = Fetcher(lost)
    method = f"adaptive:downloads={budget},rounds={rounds},top={top},word_order=false,feedback=false"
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
    [bonus] = word_order_bonus(
        query, QUERY.split(), corpus, [TermPositions.of(document.split(), query.terms)]
    )
    assert bonus > 0
    assert scores("adaptive", results("a", [3]))[0] == pytest.approx([(rescored(document) + bonus) / SCALE])


@pytest.mark.parametrize(("count", "depth"), [(7, 42), (10, 30)])
def test_results_too_deep_to_model_follow_round_robin(count, depth):
    lists = [results("b", range(100, 102 + depth))] + [results("a", [500 + n]) for n in range(count - 1)]
    first, *others = scores("adaptive:downloads=0", *lists)
    lowest = min(*first[:depth], *np.concatenate(others))
    assert first[depth:] == pytest.approx([lowest - 0.001 * (depth + 1), lowest - 0.001 * (depth + 2)])
