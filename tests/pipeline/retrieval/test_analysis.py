import doctest
import unicodedata
from collections import Counter

import pyarrow as pa
import pytest

from pipeline.retrieval import snippets
from pipeline.retrieval.analysis import Analyzer, tantivy_analyzer
from pipeline.retrieval.counts import count_terms
from pipeline.retrieval.snippets import match_spans, snippet

ENGLISH = Analyzer()
TERMS = {
    "C++, C# and C": "c c++ c c# c",
    "(v1.2.3).": "v1 2 3 v1.2.3 1.2.3",
    "ERR_CONN_42": "err conn 42 err_conn_42",
    "db01.example.com:5432": "db01 exampl com 5432 db01.example.com:5432 db01.example.com",
    "10.0.0.7": "10 0 0 7 10.0.0.7",
    "/etc/nginx": "nginx etc/nginx",
    "CVE-2021-44228": "cve 2021 44228 cve-2021-44228",
    "WHO's view of IT in the US": "who view it us",
    "WHAT IS IT MADE OF": "made",
    "WHO 报告": "who 报 报告 告",
    "用Go写": "用 go 写",
    "ﾃﾞｨｽｸ": "デ ディ ィ ィス ス スク ク",
    "서버가": "서 서버 버 버가 가",
    "डिस्क, हिन्दी।": "डिस्क हिन्दी",
    unicodedata.normalize("NFD", "Mâbé"): "mabe",
    "Ｃ＋＋ ｄｉｓｋｓ": "c c++ disk",
    "hy\u00adphen Acme™": "hyphen acm",
}


@pytest.mark.parametrize(("text", "expected"), TERMS.items())
def test_terms(text, expected):
    assert ENGLISH.terms(text) == expected.split()


def test_counting_word_by_word_agrees_with_whole_texts():
    counts = count_terms(pa.array(list(TERMS)), ENGLISH)
    vocabulary = counts.terms.to_pylist()
    for row, expected in zip(counts.matrix.toarray(), TERMS.values(), strict=True):
        assert {term: n for term, n in zip(vocabulary, row, strict=True) if n} == Counter(expected.split())


def test_prose_is_analysed_as_tantivy_does():
    prose = "I don't know—it’s a well-known 10-year café (e.g. in the U.S.), and/or 3.5% at 10:30... A pity!"
    assert ENGLISH.terms(prose) == tantivy_analyzer("english").analyze(prose)
    assert ENGLISH.words(prose) == tantivy_analyzer("english", stem=False).analyze(prose)


def test_stop_words_count_when_a_query_has_nothing_else():
    assert ENGLISH.query("to be or not to be").terms == ("to", "be", "or", "not")
    assert ENGLISH.query("to be a cat").terms == ("cat",)


@pytest.mark.parametrize("phrase", ["out of memory", "磁盘已", "盘", "in C++"])
def test_a_phrase_stands_in_a_row_among_all_terms(phrase):
    document = ENGLISH.all_terms("Out of memory in C++: 服务器磁盘已满")
    assert f" {' '.join(ENGLISH.all_terms(phrase))} " in f" {' '.join(document)} "


def test_probe_words_are_short_enough_to_be_shared():
    assert ENGLISH.words("服务器磁盘已满 데이터베이스 हिन्दी") == ["服务器", "磁盘已", "데이터베이스", "हिन्दी"]


@pytest.mark.parametrize(
    ("text", "query", "expected"),
    [
        ("İİ <b>Studies</b> of catalogues", "the study cat", ["Studies"]),
        ("see (v1.2.3), C++.", "v1.2.3 c++", ["v1.2.3", "C++"]),
        ("at db01.example.com", "example", ["example"]),
        ("盘子和磁盘已满", "磁盘已", ["磁盘已"]),
        ("盘子和磁盘", "盘", ["盘", "盘"]),
        ("who told the WHO", "WHO", ["WHO"]),
        ("To be a cat", "to be", ["To", "be"]),
        ("Ma\u0302be\u0301, डिस्क।", "mabe डिस्क", ["Ma\u0302be\u0301", "डिस्क"]),
        ("anything", "🔥", []),
    ],
)
def test_spans_cover_the_matches(text, query, expected):
    assert [text[start:end] for start, end in match_spans(text, query, ENGLISH)] == expected


@pytest.mark.parametrize(
    ("filler", "match", "query"),
    [
        ("some filler words ", "giraffes", "giraffe"),
        ("some filler words ", "ｇｉｒａｆｆｅ", "giraffe"),
        ("some filler words ", "to be", "to be"),
        ("今天天气很好。", "的磁盘", "磁盘"),
        ("भाषा ", "डिस्क", "डिस्क"),
    ],
)
def test_a_snippet_finds_a_late_match(filler, match, query):
    text = f"{filler * 6000}{match} {filler * 50}"
    shown = snippet(text, query, ENGLISH)
    assert match in shown
    assert shown in text
    assert len(shown) < 250


def test_the_example_of_spans_shows_its_real_output():
    outcome = doctest.testmod(snippets)
    assert outcome.attempted and not outcome.failed
