"""Text analysis."""

import doctest

import pytest

from pipeline.retrieval import analysis
from pipeline.retrieval.analysis import tantivy_analyzer
from pipeline.retrieval.stopwords import ENGLISH
from tests import toy
from tests.pipeline.retrieval.corpus import TERMS


def test_english_words_are_tantivys():
    every_character = "".join(f"a{chr(code)}B7 " for code in range(128))
    text = " ".join([every_character, *ENGLISH, *map(str.upper, ENGLISH), "x" * 79, "y" * 80, "it's"])
    assert toy.ANALYZER.words(text) == tantivy_analyzer("english", stem=False).analyze(text)


def test_words_of_text_that_is_ascii_in_part():
    words = toy.ANALYZER.words("The naïve_cat, ＡＢ snake_case\u00a0dogs 東京 e\u0301te\u0301.")
    assert words == ["naïve", "cat", "ab", "snake", "case", "dogs", "東京", "été"]


def test_the_examples_of_analysis_show_their_real_output():
    outcome = doctest.testmod(analysis)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(("text", "expected"), TERMS.items())
def test_terms(text, expected):
    assert toy.ANALYZER.terms(text) == expected.split()


def test_prose_is_analysed_as_tantivy_does():
    prose = "I don't know—it’s a well-known 10-year café (e.g. in the U.S.), and/or 3.5% at 10:30... A pity!"
    assert toy.ANALYZER.terms(prose) == tantivy_analyzer("english").analyze(prose)
    assert toy.ANALYZER.words(prose) == tantivy_analyzer("english", stem=False).analyze(prose)


def test_stop_words_count_when_a_query_has_nothing_else():
    assert toy.ANALYZER.query("to be or not to be").terms == ("to", "be", "or", "not")
    assert toy.ANALYZER.query("to be a cat").terms == ("cat",)


@pytest.mark.parametrize("phrase", ["out of memory", "磁盘已", "盘", "in C++"])
def test_a_phrase_stands_in_a_row_among_all_terms(phrase):
    document = toy.ANALYZER.all_terms("Out of memory in C++: 服务器磁盘已满")
    assert f" {' '.join(toy.ANALYZER.all_terms(phrase))} " in f" {' '.join(document)} "


def test_probe_words_are_short_enough_to_be_shared():
    assert toy.ANALYZER.words("服务器磁盘已满 데이터베이스 हिन्दी") == [
        "服务器",
        "磁盘已",
        "데이터베이스",
        "हिन्दी",
    ]
