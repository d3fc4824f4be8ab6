from dataclasses import replace
from math import log

import numpy as np
import pytest

from pipeline.core.source import Document
from pipeline.merging.adaptive.model import DEVIATION_NAMES, FEATURE_NAMES, covariance, evidence, posterior
from pipeline.merging.adaptive.rescoring import EstimatedCorpus, word_order_bonus
from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge
from pipeline.retrieval.term_positions import Reading
from pipeline.selection.base import SelectionRequest
from pipeline.selection.sample_based.adaptive import features
from tests import toy

QUERY = toy.ANALYZER.query("cat")


def test_conditioning():
    mean, deviation = posterior(np.array([1.0, 2]), np.array([[4.0, 2], [2, 3]]), np.array([3, np.nan]))
    assert mean == pytest.approx([3, 2 + 2 / 4 * (3 - 1)])
    assert deviation == pytest.approx([0, (3 - 2 * 2 / 4) ** 0.5])


def uneven_evidence():
    with_text = replace(toy.results("a", [1, 2, 3], [9, 8, 5]), texts=["", "x" * 30, "x" * 200])
    lists = [with_text, toy.results("b", [4], [1])]
    return evidence(MergeRequest(QUERY, lists, toy.small()), 10)


def test_each_feature_is_in_the_column_of_its_name():
    column = dict(zip(FEATURE_NAMES, uneven_evidence().features.T, strict=True))
    assert column["constant_with_text"] == pytest.approx([0, 0.2, 1, 0])
    assert column["log_rank_without_text"] == pytest.approx([0, 0.8 * log(2), 0, 0])
    assert column["surprise_with_text"] == pytest.approx([0, 0.2 * (3 / 4 - log(3 / 2) / log(3)), 0, 0])
    assert column["thinness_without_text"] == pytest.approx([log(5), 0.8 * log(5), 0, log(50)])


def test_covariance():
    named = {
        "shared_level": 2,
        "shared_slope": 3,
        "list_level": 5,
        "list_slope": 7,
        "list_curve": 11,
        "list_surprise": 13,
        "noise": 17,
        "text_score": 19,
        "left_by_full_snippet": 0.5,
    }
    known = replace(
        uneven_evidence(), surprises=np.array([0.1, 0, 0.3, 0]), text_scores=np.array([0.2, 0, 0.4, 0])
    )
    prior = covariance(known, np.array([named[name] for name in DEVIATION_NAMES]))
    first, third = -1.5, log(3) - 1.5
    assert prior[0, 3] == pytest.approx(4 + 9 * first**2)
    assert prior[3, 3] == pytest.approx(4 + 25 + (9 + 49) * first**2 + 121 + 289)
    in_one_list = 4 + 25 + (9 + 49) * first * third + 121 / 3 + 169 * 0.1 * 0.3
    assert prior[0, 2] == pytest.approx(0.5 * in_one_list + 361 * 0.2 * 0.4)


def merged(method, keys_of_b):
    rounds = []

    def fetch(pairs, _):
        rounds.append([id for _, id in pairs])
        return [Document(id, "cat cat cat" if id == "21" else "dog") for _, id in pairs]

    lists = [
        toy.results(name, list(keys), range(10, 0, -1)) for name, keys in (("a", range(10)), ("b", keys_of_b))
    ]
    ranking = merge(MERGERS.parse(method), MergeRequest(QUERY, lists, toy.small(), fetch))
    return lists[ranking.lists[0]].ids[ranking.positions[0]], rounds


@pytest.mark.parametrize("budget", [0, 1, 7, 100])
def test_the_budget_is_hard_and_nothing_is_fetched_twice(budget):
    _, rounds = merged(f"adaptive:downloads={budget}", range(5, 15))
    fetched = sum(rounds, [])
    assert min(budget, 1) <= len(fetched) == len(set(fetched)) <= budget
    assert len(rounds) <= 4


def test_a_download_finds_the_best_document_and_a_settled_top_ends_it():
    best, rounds = merged("adaptive:top=1", range(20, 30))
    assert best == "21"
    assert len(sum(rounds, [])) < 20


def test_votes():
    # The CSI hits stand for 5, 5 and 50 documents, at estimated central ranks 2.5, 7.5 and 35.
    table = features(SelectionRequest(QUERY, toy.small(), 1))
    assert table[:, 0] == pytest.approx([log(5 / 22.5 + 5 / 27.5 + 0.02), log(50 / 55 + 0.02)])
    assert table[:, 1] == pytest.approx([log(1.5 + 0.05), log(1 / 3 + 0.05)])


def test_each_sampled_document_counts_for_those_that_it_stands_for():
    corpus = EstimatedCorpus(toy.small().lexicon, toy.ANALYZER.query("cat zebra"))
    assert (corpus.size, corpus.words) == (110, 220)
    assert (corpus.df("cat"), corpus.ctf("cat"), corpus.df("zebra")) == (2 * 5 + 50, 3 * 5 + 50, 110 / 4 / 2)


def test_a_snippet_that_matches_lifts_its_result_without_downloads():
    texts = ["fish bird " * 20, "cat dog " * 20]
    lists = [replace(toy.results("a", [1, 2], [2, 1]), texts=texts)]
    ranking = merge(MERGERS.parse("adaptive:downloads=0"), MergeRequest(QUERY, lists, toy.small()))
    assert list(ranking.positions) == [1, 0]


def test_word_order_bonus():
    # Of 4 sampled documents of two words, 3 hold cat and 1 holds dog.
    cat, dog = log(4.5 / 3) / log(5), log(4.5 / 1) / log(5)
    documents = [["fish", "cat", "dog", "cat", "dog"], ["dog", "cat"], ["wildcat", "dog"], []]
    expected = [
        0.25 * (cat / 1.1 + dog / 1.2) + 0.3 * cat * 2 / (2 + 0.5 + 1.5 * 5 / 2),
        0.25 * (cat / 1.1 + dog),
        0.25 * dog / 1.1,
        0,
    ]
    readings = [Reading.of(terms, ["cat", "dog"]) for terms in documents]
    bonus = word_order_bonus(
        toy.ANALYZER.query("cats and dogs"), ["cat", "dog"], toy.small().csi.index, readings
    )
    assert 2 * bonus == pytest.approx(expected)


@pytest.mark.parametrize(("method", "first"), [("adaptive", 1), ("adaptive:word_order=false", 0)])
def test_an_early_match_decides_between_equal_bags_of_words(method, first):
    lists = [toy.results("a", [1], [1]), toy.results("b", [2], [1])]
    texts = {"1": "fish bird cat", "2": "cat fish bird"}
    request = MergeRequest(
        QUERY, lists, toy.small(), lambda pairs, _: [Document(id, texts[id]) for _, id in pairs]
    )
    assert merge(MERGERS.parse(method), request).lists[0] == first
