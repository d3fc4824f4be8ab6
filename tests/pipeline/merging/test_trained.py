from collections import Counter
from math import exp, log

import numpy as np
import pytest
from scipy.optimize import lsq_linear, minimize

from pipeline.core.errors import InputError
from pipeline.learning.models import learned
from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge
from pipeline.merging.runs import textless_query
from tests import toy
from tests.pipeline.merging.judged import drawn, example, training

TRAINED = [name for name, member in MERGERS.members.items() if member.learns_from]


def ranked(*keys):
    return {key: 10 - rank for rank, key in enumerate(keys)}


# Relevant by rank: `a` has 1 0 1 0 0 1 0, then 1 1 0; `b` has 0 1, then no answer; `c` never answers.
JUDGED = training(
    example({1: 2, 2: -1, 3: 1, 6: 3}, a=ranked(1, 2, 3, 4, 5, 6, 7), b=ranked(2, 3), c={}),
    example({1: 1, 2: 1, 3: 0}, a=ranked(1, 2, 3), b={}, c={}),
)


def fused(method, taught=JUDGED, **answers):
    """Each document's score, by key."""
    merger = MERGERS.parse(method)
    lists = example({}, **answers).lists
    merged = merge(merger, MergeRequest(textless_query("new"), lists, model=learned(merger, taught)))
    places = zip(merged.lists, merged.positions, merged.scores, strict=True)
    return {int(lists[number].keys[at]): score for number, at, score in places}


def test_probfuse():
    # Segments of `a`: 101|001|0 and 1|1|0. Of `b`: 0|1|, and three empty ones.
    first, second = (2 / 3 + 1) / 2, (1 / 3 + 1) / 2
    expected = {1: first, 2: first, 3: second / 2, 4: second / 2 + 0.5 / 2, 5: 0, 9: 0}
    assert fused("probfuse:segments=3", a=ranked(1, 2, 3, 4, 5), b=ranked(9, 4)) == pytest.approx(expected)


def test_segfuse():
    # `a` has 4 relevant in twice 5 places, then 1 in twice 10. Rank 16 is beyond any training list.
    scores = fused("segfuse", a={key: 16 - key for key in range(1, 17)}, b={20: 7, 6: 4, 21: 3})
    expected = {1: 0.4 * 2, 5: 0.4 * (1 + 11 / 15), 6: 0.05 * (1 + 10 / 15) + 0.1 * 1.25, 16: 0, 21: 0.1}
    assert {key: scores[key] for key in expected} == pytest.approx(expected)
    assert scores[15] == pytest.approx(0.05 * (1 + 1 / 15))


def test_slidefuse():
    # By rank, `a` has 1, 1/2, 1/2, 0, 0, 1, 0, and `b` has 0, 1.
    expected = {1: 3 / 4, 2: 2 / 3, 3: 1 / 3, 4: 1 / 6, 5: 1 / 3, 6: 1 / 3, 7: 1 / 3, 8: 0, 9: 0}
    assert fused("slidefuse:window=1", a=ranked(*range(1, 10))) == pytest.approx(expected)
    shared = fused("slidefuse:window=1", a=ranked(1, 2), b=ranked(2, 3, 4))
    assert shared == pytest.approx({1: 3 / 4, 2: 3 / 4 + 1 / 2, 3: 1 / 3, 4: 1 / 2})


def test_bayesfuse():
    absent = log(1 / 999)
    scores = fused("bayesfuse", a=ranked(*range(1, 1003)), b=ranked(0, 6))
    expected = {0: absent + log(1 / 9), 5: log(4 / 6) + absent, 6: 2 * log(1 / 9), 10: log(1 / 9) + absent}
    expected |= {11: 2 * absent, 1002: 2 * absent}
    assert {key: scores[key] for key in expected} == pytest.approx(expected)


def test_bayesfuse_stays_finite_for_a_source_that_is_always_right():
    perfect = training(example(dict.fromkeys(range(5), 1), a=ranked(*range(5))))
    assert fused("bayesfuse", perfect, a=ranked(1)) == pytest.approx({1: log(1000)})


QUERIES = [drawn(seed, 40, a=5 + 3 * seed, b=30 - 2 * seed, c=seed % 3 * 4) for seed in range(10)]
UNEVEN = training(*(example(grades, **answers) for grades, answers in QUERIES))


def test_logistic_rank_is_the_curve_of_most_likelihood():
    def chance(curve, rank):
        return 1 / (1 + exp(-curve[0] - curve[1] * log(rank)))

    def best_curve(name):
        seen = [(rank, grades[key] > 0) for grades, own in QUERIES for rank, key in enumerate(own[name], 1)]

        def surprise(curve):
            return -sum(log(chance(curve, rank) if hit else 1 - chance(curve, rank)) for rank, hit in seen)

        return minimize(surprise, [0, 0], method="Nelder-Mead").x

    a, b = best_curve("a"), best_curve("b")
    scores = fused("logistic-rank", UNEVEN, a=ranked(*range(1, 61)), b=ranked(0, 3))
    expected = {0: chance(b, 1), 1: chance(a, 1), 3: chance(a, 3) + chance(b, 2), 60: chance(a, 60)}
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=0.005)


def test_logistic_rank_turns_no_list_over():
    scores = fused("logistic-rank", training(example({4: 1}, a=ranked(1, 2, 3, 4))), a=ranked(7, 8, 9))
    assert list(scores) == [7, 8, 9]
    assert list(scores.values()) == pytest.approx([0.25] * 3, abs=0.005)


def test_linear_weights_are_those_of_least_squares():
    def scaled(hits, key):
        return (hits[key] - min(hits.values())) / np.ptp(list(hits.values())) if key in hits else 0

    rows, targets = [], []
    for grades, answers in QUERIES:
        for key in set().union(*answers.values()):
            rows.append([1, *(scaled(hits, key) for hits in answers.values())])
            targets.append(max(grades[key], 0))
    _, a, b, c = lsq_linear(rows, targets, ([-np.inf, 0, 0, 0], np.inf)).x
    scores = fused("linear", UNEVEN, a={1: 9, 2: 3, 3: 1}, b={2: 5, 4: 4, 1: 0}, c={5: 2})
    assert scores == pytest.approx({1: a, 2: a / 4 + b, 3: 0, 4: 0.8 * b, 5: c}, abs=1e-6)


def test_linear_shares_a_weight_between_equal_sources_and_gives_a_misleading_one_none():
    good = {1: 1, 2: 0.5, 3: 0}
    taught = training(example({1: 2, 2: 1}, a=good, b=good, c={3: 1, 1: 0}))
    scores = fused("linear", taught, a={1: 1}, b={2: 1}, c={3: 1})
    assert scores == pytest.approx({1: 1, 2: 1, 3: 0}, abs=1e-4)


def test_a_source_that_never_answered_is_taken_for_the_mean_one():
    assert fused("slidefuse:window=0", c=ranked(1, 2, 3)) == pytest.approx({1: 0.5, 2: 0.75, 3: 0.25})


@pytest.mark.parametrize("method", TRAINED)
def test_a_negative_grade_is_not_relevant(method):
    answers = {"a": ranked(1, 2, 3), "b": ranked(3, 4)}
    negative, zero = (training(example({1: 1, 3: grade}, **answers)) for grade in (-2, 0))
    assert fused(method, negative, **answers) == fused(method, zero, **answers)


@pytest.mark.parametrize("method", TRAINED)
def test_with_nothing_relevant_a_list_keeps_its_order(method):
    taught = training(example({}, a=ranked(1, 2), b=ranked(2)))
    assert list(fused(method, taught, a=ranked(5, 3, 4))) == [5, 3, 4]


@pytest.mark.parametrize("method", TRAINED)
def test_with_no_answers_there_is_nothing_to_learn(method):
    with pytest.raises(InputError, match="no source answered"):
        fused(method, training(example({1: 1}, a={})), a=ranked(1))


def test_the_die_is_weighted_by_what_is_left():
    lists = [toy.results("a", [1, 2, 3], [3, 2, 1]), toy.results("b", [4], [1])]
    die = MERGERS.parse("biased-die")
    throws = [merge(die, MergeRequest(textless_query(str(query)), lists)) for query in range(600)]
    # `b` comes first with chance 1/4, second with 3/4 · 1/3, third with 3/4 · 2/3 · 1/2. A fair die has 1/2.
    places = Counter(list(merged.lists).index(1) for merged in throws)
    assert [places[place] / 600 for place in range(4)] == pytest.approx([0.25] * 4, abs=0.06)
    assert all(list(merged.positions[merged.lists == 0]) == [0, 1, 2] for merged in throws)


@pytest.mark.slow
def test_they_agree_with_ranx():
    ranx = pytest.importorskip("ranx")
    from ranx import fusion
    from ranx.normalization import min_max_norm

    # The lists to fuse are both longer and shorter than those of training, and one of these is empty.
    unseen = drawn(99, 90, a=80, b=7, c=19)[1]
    qrels = ranx.Qrels({str(n): {str(k): g for k, g in one[0].items()} for n, one in enumerate(QUERIES)})

    def runs(queries):
        def hits(own):
            return {str(key): score for key, score in own.items()}

        return [ranx.Run({str(n): hits(one[name]) for n, one in enumerate(queries)}) for name in "abc"]

    past, new = runs([answers for _, answers in QUERIES]), runs([unseen])
    scaled = [min_max_norm(run) for run in new]
    weights = learned(MERGERS.parse("linear"), UNEVEN)["numbers"][:, 0].tolist()
    theirs = {
        "probfuse:segments=6": fusion.probfuse(new, fusion.probfuse_train(qrels, past, 6)),
        "segfuse": fusion.segfuse(scaled, fusion.segfuse_train(qrels, past)),
        "slidefuse:window=2": fusion.slidefuse(new, fusion.slidefuse_train(qrels, past), 2),
        "bayesfuse": fusion.bayesfuse(new, fusion.bayesfuse_train(qrels, past)),
        "linear": fusion.wsum(scaled, weights),
    }
    for method, run in theirs.items():
        expected = {int(key): score for key, score in run["0"].items()}
        assert fused(method, UNEVEN, **unseen) == pytest.approx(expected), method
