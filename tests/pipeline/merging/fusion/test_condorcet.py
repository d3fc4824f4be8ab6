from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.fusion import condorcet
from pipeline.merging.merge import merge
from pipeline.merging.runs import textless_query
from tests import toy


def fused(rankings, weights=None):
    lists = [
        replace(toy.results("a", own, range(len(own), 0, -1)), selection_score=weight)
        for own, weight in zip(rankings, weights or [1] * len(rankings), strict=True)
    ]
    merger = MERGERS.parse("condorcet:weighted=true" if weights else "condorcet")
    merged = merge(merger, MergeRequest(textless_query("1"), lists))
    return [rankings[n][at] for n, at in zip(merged.lists, merged.positions, strict=True)]


def margin(one, other, rankings, weights):
    places = [[own.index(key) if key in own else 10**6 for key in (one, other)] for own in rankings]
    return sum(weight * np.sign(b - a) for (a, b), weight in zip(places, weights, strict=True))


def test_a_majority_beats_a_better_mean_rank():
    rankings = [[1, 2, 3, 4, 5], [1, 2, 4], [2, 4, 3, 5, 1]]
    assert fused(rankings) == [1, 2, 4, 3, 5]
    assert fused(rankings, [1, 1, 2.5]) == [2, 4, 3, 5, 1]


def test_draws_go_by_rrf_and_then_round_robin():
    assert fused([[1, 2, 3], [4], [5, 6]]) == [1, 4, 5, 2, 6, 3]
    assert fused([[1, 2], [2, 3, 1]]) == [2, 1, 3]


@pytest.mark.parametrize("weights", [None, [1, 2, 3, 7, 1]])
@pytest.mark.parametrize("seed", range(4))
def test_no_document_loses_to_the_next(seed, weights):
    stream = np.random.default_rng(seed)
    rankings = [stream.permutation(40)[:length].tolist() for length in (35, 3, 20, 28, 11)]
    found = fused(rankings, weights)
    assert sorted(found) == sorted(set().union(*rankings))
    assert all(margin(*pair, rankings, weights or [1] * 5) >= 0 for pair in pairwise(found))


def test_deep_lists_take_few_rounds(monkeypatch):
    rounds = []
    sides = condorcet._Election._sides
    monkeypatch.setattr(condorcet._Election, "_sides", lambda *given: rounds.append(1) or sides(*given))
    stream = np.random.default_rng(0)
    assert len(fused([stream.permutation(5000)[:1000].tolist() for _ in range(10)])) > 4000
    assert len(rounds) < 50


@pytest.mark.slow
def test_it_agrees_with_ranx_where_majorities_give_one_order():
    ranx = pytest.importorskip("ranx")
    stream = np.random.default_rng(0)
    cases = {}
    while len(cases) < 20:
        noisy = [np.argsort(np.arange(9) + stream.normal(0, 2, 9)).tolist() for _ in range(5)]
        rankings = [own[:length] for own, length in zip(noisy, (9, 9, 8, 8, 8), strict=True)]
        wins = [sum(margin(a, b, rankings, [1] * 5) > 0 for b in range(9)) for a in range(9)]
        if sorted(wins) == list(range(9)):
            cases[f"q{len(cases):02}"] = rankings
    runs = [
        ranx.Run({id: {f"d{key}": 9.0 - at for at, key in enumerate(own[n])} for id, own in cases.items()})
        for n in range(5)
    ]
    theirs = ranx.fusion.condorcet(runs).to_dict()
    for id, rankings in cases.items():
        assert [f"d{key}" for key in fused(rankings)] == sorted(theirs[id], key=theirs[id].get, reverse=True)
