"""The planner's arithmetic, against worked numbers and against the method written out in plain loops."""

import math
import random
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from pipeline.retrieval.analysis import Analyzer
from pipeline.retrieval.query_planning import (
    Estimates,
    Found,
    Planner,
    chance_of_top,
    choose_conjunctions,
    estimates,
    pattern_shares,
    retrieved_share,
)

DF = {"oak": [10, 2, 0], "elm": [1, 0, 0], "ash": [20, 30, 0]}
LEXICON = SimpleNamespace(
    collections=("a", "b", "unsampled"),
    documents=np.array([40.0, 60.0, 0.0]),
    sizes=np.array([400.0, 1200.0, 0.0]),
    df=lambda terms: np.array([DF.get(term, [0, 0, 0]) for term in terms], float),
)


def test_a_sources_shares_are_smoothed_toward_the_pooled_ones():
    known = estimates([["oak"], ["ash", "elm"], ["yew"]], LEXICON, "a")
    # oak: (10 * 10 + 2 * 20) / 1600 + 0.5 / 100, and then (10 + 20 * 0.0925) / (40 + 20).
    assert known.pooled == pytest.approx([0.0925, 0.01125, 0.005])
    assert known.shares == pytest.approx([0.1975, 1.225 / 60, 0.1 / 60])
    assert (known.sizes, known.elsewhere) == ([400], 1200)


@pytest.mark.parametrize("source", ["unsampled", "new"])
def test_a_source_without_a_sample_gets_the_pooled_shares(source):
    known = estimates([["oak"]], LEXICON, source)
    assert (known.shares, known.elsewhere) == (pytest.approx([0.0925]), 1600)


def test_worked_patterns_threshold_and_page():
    patterns = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
    assert pattern_shares(patterns, np.array([0.1, 0.02])) == pytest.approx([0.098, 0.018, 0.0028])
    # With a width of 1.5, 1 / (1 + e^(3 / 1.5)) is 0.1192. At the threshold 14, 11.92 + 6.32 + 1.76 is 20.
    chances = chance_of_top(np.array([11.0, 14.0, 17.0]), np.array([100, 12.64, 2]))
    assert chances == pytest.approx([0.1192, 0.5, 0.8808], abs=1e-3)
    assert retrieved_share(np.array([0.0, 60.0]), 25) == pytest.approx([1, 5 / 13])


def by_the_book(known, weights, page, budget, longest):
    words = range(len(weights))
    patterns = [frozenset(own) for length in words for own in combinations(words, length + 1)]

    def share(pattern, shares):
        return math.prod(shares[w] if w in pattern else 1 - shares[w] for w in words) * 1.4 ** (
            len(pattern) - 1
        )

    score = {pattern: sum(weights[w] for w in pattern) for pattern in patterns}

    def chance(pattern, threshold):
        return 1 / (1 + math.exp((threshold - score[pattern]) / min(0.15 * threshold, 1.5)))

    values = {}
    for size in known.sizes:

        def excess(threshold, everywhere=size + known.elsewhere):
            return sum(everywhere * share(p, known.pooled) * chance(p, threshold) for p in patterns) - 20

        threshold = brentq(excess, 0.5, 100) if excess(0.5) > 0 else 0
        threshold = max(threshold, min(score.values()))
        own = {p: share(p, known.shares) * chance(p, threshold) for p in patterns}
        values[size] = {pattern: value / sum(own.values()) for pattern, value in own.items()}

    def caught(asked, size):
        matches = size * sum(share(p, known.shares) for p in patterns if asked <= p)
        return page / math.sqrt(page**2 + matches**2)

    def gain(asked):
        return sum(
            caught(asked, size) * sum(v for p, v in values[size].items() if asked <= p) for size in values
        )

    chosen = []
    for _ in range(budget):
        best = max((p for p in patterns if len(p) <= longest and p not in chosen), key=gain)
        chosen.append(best)
        for size, own in values.items():
            for pattern in filter(best.issubset, patterns):
                own[pattern] *= 1 - caught(best, size)
    return [tuple(sorted(own)) for own in chosen]


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_that_of_the_method_in_plain_loops(seed):
    draw = random.Random(seed)
    pooled = np.array([10 ** draw.uniform(-2.5, -0.5) for _ in range(5)])
    shares = pooled * [draw.uniform(0.3, 2) for _ in pooled]
    known = Estimates(shares, pooled, [[800], [20_000], [300, 90_000]][seed % 3], draw.choice([0, 5000]))
    arguments = (known, -np.log(pooled), draw.choice([10, 25]), 4, 1 if seed == 0 else 4)
    assert choose_conjunctions(*arguments) == by_the_book(*arguments)


def test_a_small_source_gets_single_words_and_a_large_one_conjunctions():
    shares = np.array([0.05, 0.04, 0.03])

    def plan(size, budget):
        return choose_conjunctions(Estimates(shares, shares, [size], 0), -np.log(shares), 25, budget, 4)

    assert sorted(plan(100, 3)) == [(0,), (1,), (2,)]
    assert plan(200_000, 1) == [(0, 1, 2)]


def test_a_long_query_is_planned_with_its_nine_rarest_words():
    shares = np.linspace(0.001, 0.002, 30)
    plan = choose_conjunctions(Estimates(shares, shares, [1000], 0), -np.log(shares), 25, 20, 1)
    assert sorted(plan) == [(at,) for at in range(9)]


def plan_of(query, **options):
    return Planner("a", Analyzer(), LEXICON, **options).plan(query, query.split())


def united(plan, answers):
    found = {plan.requests.index(tuple(text.split())): answer for text, answer in answers.items()}
    return [found[number].ids[position] for number, position in plan.unite(found)]


def test_forms_of_one_word_are_one_keyword():
    assert plan_of("Oaks oak").requests == [("Oaks",)]


def test_results_are_ranked_by_their_texts_and_by_the_requests_that_found_them():
    # The weights are 2.38 for oak and 4.49 for elm, and the mean length is 3. So "twice" scores
    # 2.38 * 2 / 2.9 = 1.64, "long" 4.49 / 2.5 = 1.79, "elm" 4.49 / 2.2 = 2.04 and "both" 6.87 / 2.2 = 3.12.
    answers = {
        "oak": Found(["oak", "twice", "both"], ["", "oak oaks", ""], None),
        "elm": Found(["long", "both", "elm"], ["elm yew fir pine", "", ""], None),
    }
    assert united(plan_of("oak elm"), answers) == ["both", "elm", "long", "twice", "oak"]


@pytest.mark.parametrize(("rare", "common"), [("oak", "juniper"), ("juniper", "oak")])
def test_without_samples_the_hit_counts_say_which_word_is_rare(rare, common):
    plan = Planner("a", Analyzer()).plan("oak juniper", ["oak", "juniper"])
    answers = {rare: Found(["r"], [""], 3), common: Found(["c"], [""], 90)}
    assert united(plan, answers) == ["r", "c"]


def test_deeper_answers_only_append_to_the_ranking():
    plan = plan_of("oak elm", page=3)
    draw = random.Random(1)
    texts = {str(id): " ".join(draw.choices(["oak", "elm", "yew"], k=draw.randint(1, 9))) for id in range(30)}
    lists = {text: draw.sample(sorted(texts), 12) for text in ("oak", "elm", "oak elm")}

    def ranking(k):
        cut = {text: ids[: plan.depth(k)] for text, ids in lists.items()}
        return united(plan, {text: Found(ids, [texts[id] for id in ids], None) for text, ids in cut.items()})

    assert [plan.depth(k) for k in (1, 3, 4, 6, 7, 12)] == [3, 3, 6, 6, 12, 12]
    for k in (3, 6):
        assert k <= len(ranking(k)) < len(ranking(12))
        assert ranking(12)[: len(ranking(k))] == ranking(k)


def test_the_total_is_given_only_if_the_answers_show_it():
    plan = plan_of("oak elm", longest=1)
    whole = {0: Found(["1", "2"], ["", ""], 2), 1: Found(["2", "3"], ["", ""], 2)}
    assert plan.total(whole) == 3
    assert plan.total(whole | {1: whole[1]._replace(total=50)}) is None
    assert plan.total({0: whole[0]}) is None
