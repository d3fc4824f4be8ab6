"""Snippets and the spans of matches."""

import doctest

import pytest

from pipeline.retrieval import snippets
from pipeline.retrieval.snippets import match_spans, snippet
from tests import toy
from tests.pipeline.retrieval.corpus import ANALYZER


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("study of cafés", "(Studies) at café-bars 10"),
        ("cat", "cats 1 2 3"),
        ("catalogues", "4 5 catalogue 6"),
        ("the", "cats 1 2 3"),
    ],
)
def test_a_snippet_is_the_first_window_with_most_query_terms(query, expected):
    text = "cats 1 2 3 studying 4 5 catalogue 6 7 8 9 (Studies) at\ncafé-bars 10 11"
    assert snippet(text, query, toy.ANALYZER, 4) == expected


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
    assert [text[start:end] for start, end in match_spans(text, query, ANALYZER)] == expected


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
    shown = snippet(text, query, ANALYZER)
    assert match in shown
    assert shown in text
    assert len(shown) < 250


def test_the_example_of_spans_shows_its_real_output():
    outcome = doctest.testmod(snippets)
    assert outcome.attempted and not outcome.failed
