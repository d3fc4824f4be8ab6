"""Skimming finds just what the plain analysis does."""

import itertools
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.retrieval import snippets
from pipeline.retrieval.analysis import Analyzer, _by_script, _term_cache
from pipeline.retrieval.stopwords import ENGLISH
from pipeline.retrieval.term_positions import PositionFinder, TermPositions, position_finder
from pipeline.retrieval.tokens import characters_and_pairs

ANALYZER = Analyzer()
WORDS = """
the The THE who WHO US IT's a I s themselves ourselves yourselvesx although althoughs whateverx
dying lying tying vying die ties study studies hoping hope possibility skies skis idly gently e international
C++ c# v1.2.3 db-01 a2b-c 10-year 2024-01-31 U.S. well-known me@host.org /usr/bin err_conn 3.5 x.-y
café CAFÉ cafe e\u0301 École thé ß straße strasse İstanbul \u212aelvin ｗｈｏ ﬁsh fish Ⅷ ² ٣ co\u00adop
Москва МОСКВА οδός ΟΔΟΣ 東京都 한국 \u1112\u1161 ไทย हिन्दी 🙂 ™ \ud7ff
"""
LONG = ["x" * 19, "x" * 20, "y" * 79, "y" * 80, "я" * 39, "я" * 40, "𐐨" * 19, "𐐨" * 20]
UNTIDY = [*WORDS.split(), *LONG, *" \n\t\u00a0\u3000\x1c\x00\u200b-–.,'’\"()?+#_/"]
TEXTS = st.lists(st.sampled_from(UNTIDY) | st.just(" ") | st.characters(codec="utf-8"), max_size=14).map(
    "".join
)


def _agrees(texts, query):
    terms = ANALYZER.query(query).terms
    plain = PositionFinder(ANALYZER, terms)
    assert position_finder("english", terms).find(texts) == plain.find(texts)
    sought = snippets._matcher_for(query, "english")
    whole = [snippets._spans(text, [(0, len(text))], sought) for text in texts]
    assert snippets.match_spans_of_each(texts, query, ANALYZER) == whole


def test_a_reading_counts_terms_and_not_stop_words():
    texts = ["The cats of db-01 chase a cat.", "", "WHO SAW IT", "WHO saw Cats"]
    assert position_finder("english", ("cat", "who", "db-01")).find(texts) == [
        TermPositions(6, {"cat": [0, 5], "db-01": [3]}),
        TermPositions(0, {}),
        TermPositions(1, {}),
        TermPositions(3, {"who": [0], "cat": [2]}),
    ]


@pytest.mark.parametrize("texts", [[], [""], [" ", ""], UNTIDY, [" ".join(UNTIDY)], ["".join(UNTIDY)]])
def test_each_untidy_word_is_read_as_the_analyzer_reads_it(texts):
    for query in ("", "the", "zebra", *(" ".join(UNTIDY[start::5]) for start in range(5))):
        _agrees(texts, query)


def test_every_stop_word_in_every_case():
    forms = [form for word in ENGLISH for form in (word, word.title(), word.upper(), f"{word}x", word[:-1])]
    _agrees([f"x {form}" for form in forms], "zebra")


def test_every_form_of_a_stem_is_found():
    stems = ["d", "v", "sk", "ab", "cr", "hop", "poss", "gener", "café"]
    endings = ["y", "e", "ies", "ying", "ing", "ed", "ibility", "ency", "ably", "ization", "ational", "ivity"]
    for word in map("".join, itertools.product(stems, endings)):
        _agrees([word], word)


@pytest.mark.slow
@settings(max_examples=250, deadline=None)
@given(st.lists(TEXTS, max_size=4), TEXTS, st.integers(0, 3))
def test_any_text_is_read_as_the_analyzer_reads_it(texts, other, asked):
    _agrees(texts, " ".join([other, *texts[asked : asked + 1]]))


@pytest.mark.slow
def test_characters_of_every_kind_within_a_word():
    codes = [*range(0x3100), *range(0x3100, sys.maxunicode, 997)]
    texts = [f"th{chr(code)}e" for code in codes if not 0xD800 <= code < 0xE000]
    _agrees(texts, "the e th thee thae")
    cache = _term_cache("english", stop=True)
    for word in (text for text in texts if not text.isascii()):
        assert cache.analyse(word) == _by_script(word, cache._spaced, characters_and_pairs)
