"""The selector `cori`, against values computed independently."""

from dataclasses import replace
from math import log

import pytest

from pipeline.selection.lexicon.cori import Cori, normalized_beliefs
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.two_collections import select_of_two
from tests.pipeline.selection.uneven import KNOWN, SAMPLES, assert_follows_formula, select

IDF = log(2.5 / 2) / log(3)


def test_scores_and_order():
    selection = assert_follows_formula("cori", uneven.cori, rel=1e-9)
    assert selection.chosen == 4


def test_beliefs_are_normalised_between_no_match_and_a_saturated_one():
    highest = 0.4 + 0.6 * sum(repeats * uneven.cori_idf(term) for term, repeats in KNOWN.items()) / 5
    request = uneven.request()
    expected = [(uneven.cori(name) - 0.4) / (highest - 0.4) for name in SAMPLES]
    assert normalized_beliefs(request.query, request.summary.lexicon) == pytest.approx(expected)


def test_one_sampled_word_beside_an_empty_sample():
    scores = select("cori", "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx([0.4 + 0.6 * log(2.5) / log(3) / (1 + 50 + 300), 0.4])


def test_worked_scores_of_two_collections():
    assert select_of_two("cori").scores == pytest.approx([0.4 + 0.6 * IDF * 2 / 202, 0.4 + 0.6 * IDF / 201])


def structured(text, required, **options):
    return replace(uneven.request(**options), query=toy.ANALYZER.query(text, required=required))


def term_beliefs(name):
    mean_length = sum(map(uneven.length, SAMPLES)) / 5
    beliefs = {}
    for term in ("cat", "dog", "fish", "bird", "frog"):
        df = uneven.df(term, name)
        saturated = df / (df + 50 + 150 * uneven.length(name) / mean_length)
        beliefs[term] = 0.4 + 0.6 * saturated * uneven.cori_idf(term)
    return beliefs


def test_required_words_phrases_and_alternatives():
    def belief(cat, dog, fish, bird, frog):
        """frog frog zebra +cat dog OR "fish bird"; no sample has zebra."""
        mean = (2 * frog + 0.4 + cat + dog + fish + bird) / 7
        return (mean * cat * (1 - (1 - dog) * (1 - fish * bird))) ** (1 / 3)

    request = structured('frog frog zebra cat dog "fish bird"', [["cat"], ["dog", "fish bird"]])
    lowest = belief(0.4, 0.4, 0.4, 0.4, 0.4)
    highest = belief(**{term: 0.4 + 0.6 * uneven.cori_idf(term) for term in term_beliefs("a")})
    gains = [belief(**term_beliefs(name)) - lowest for name in SAMPLES]
    assert Cori().score(request) - 0.4 == pytest.approx([0.6 * gain / (1 - lowest) for gain in gains])
    assert normalized_beliefs(request.query, request.summary.lexicon) == pytest.approx(
        [gain / (highest - lowest) for gain in gains]
    )


def test_a_required_word_favours_the_collection_that_has_it():
    options = {"samples": {"a": ["cat"] * 3, "b": ["dog", "dog", "x"], "c": ["x"] * 3}, "sizes": [3, 3, 3]}
    a, b, _ = Cori().score(structured("cat dog", [], **options))
    assert a > b
    a, b, c = Cori().score(structured("cat dog", [["dog"]], **options))
    assert b > a > c == pytest.approx(Cori.score_floor, abs=1e-15)


def test_a_group_with_a_stop_word_demands_nothing():
    plain = Cori().score(structured("cat the dog", []))
    assert Cori().score(structured("cat the dog", [["the", "dog"]])).tolist() == plain.tolist()


def test_many_required_words_still_tell_collections_apart():
    words = ["cat", *(f"unseen{number}" for number in range(99))]
    scores = Cori().score(structured(" ".join(words), [[word] for word in words]))
    assert scores[0] > scores[1] > scores[3]
