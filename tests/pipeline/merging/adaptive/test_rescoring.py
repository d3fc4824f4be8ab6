from math import log

import pytest

from pipeline.merging.adaptive.rescoring import EstimatedCorpus, word_order_bonus
from pipeline.retrieval.term_positions import TermPositions
from tests import toy
from tests.pipeline.merging import by_hand
from tests.pipeline.merging.uneven import SAMPLED, SUMMARY


def test_each_sampled_document_counts_for_those_that_it_stands_for():
    corpus = EstimatedCorpus(toy.small().lexicon, toy.ANALYZER.query("cat zebra"))
    assert (corpus.size, corpus.words) == (110, 220)
    assert (corpus.df("cat"), corpus.ctf("cat"), corpus.df("zebra")) == (2 * 5 + 50, 3 * 5 + 50, 110 / 4 / 2)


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
    readings = [TermPositions.of(terms, ["cat", "dog"]) for terms in documents]
    bonus = word_order_bonus(
        toy.ANALYZER.query("cats and dogs"), ["cat", "dog"], toy.small().csi.index, readings
    )
    assert 2 * bonus == pytest.approx(expected)


def test_a_repeated_pair_counts_twice_and_a_doubled_word_is_no_phrase():
    asked = "owl dog owl dog dog"
    document = "hen owl dog dog cow owl dog"
    owl = by_hand.idf("owl", SAMPLED)
    dog = by_hand.idf("dog", SAMPLED)
    lead = 2 * owl / 1.1 + 3 * dog / 1.2
    phrase = 2 * min(owl, dog) * 2 / (2 + 0.5 + 1.5 * by_hand.relative_length(document, SAMPLED))
    reading = TermPositions.of(document.split(), asked.split())
    got = word_order_bonus(toy.ANALYZER.query(asked), asked.split(), SUMMARY.csi.index, [reading])
    assert got == pytest.approx([(0.25 * lead + 0.3 * phrase) / 5])
