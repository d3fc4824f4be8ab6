"""Snippets and the spans of matches."""

import doctest

import pytest

from pipeline.retrieval import snippets
from pipeline.retrieval.analysis import Analyzer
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


FILLER = "Nothing of note is said here at all. " * 8


@pytest.mark.parametrize(
    ("before", "start"),
    [
        ("Each user has a", "Each user has a quota"),
        ("A heading\n\nthe user has a", "the user has a quota"),
        ("Some limits, e.g. the", "Some limits, e.g. the quota"),
        ("A line that is\nwrapped has a", "A line that is wrapped has a quota"),
        ("## Limits\n<!-- v8 -->\nSee **[the](https://a.example/b)** `soft`", "See the soft quota"),
        ("Limits\n======\nUse a[0](x), **kwargs and a", "Use a[0](x), **kwargs and a quota"),
    ],
)
def test_a_shown_snippet_starts_with_the_sentence_of_its_match(before, start):
    text = f"{FILLER}\n{before} quota. {FILLER}"
    assert snippets.shown_snippet(text, "quota", Analyzer()).startswith(start)


def test_a_shown_snippet_keeps_all_its_matches_and_needs_no_sentences():
    text = FILLER + "Long " + "words " * 25 + "disk " + "more " * 25 + "quota. " + FILLER
    shown = snippets.shown_snippet(text, "disk quota", Analyzer())
    assert shown.startswith("Long words") and "quota" in shown
    endless = "words " * 200 + "quota " + "words " * 200
    assert snippets.shown_snippet(endless, "quota", Analyzer()) == snippet(endless, "quota", Analyzer())
    chinese = "今天天气很好。" * 20 + "我们的磁盘已经满了。" + "今天天气很好。" * 20
    assert "磁盘" in snippets.shown_snippet(chinese, "磁盘", Analyzer())[:8]


@pytest.mark.parametrize("query", ["disk quota", "quota", "disk", "absent"])
def test_the_surroundings_give_the_same_shown_snippet_as_the_whole_text(query):
    text = f"A disk. {FILLER * 20}\n\nEach **disk**\nhas a quota. {FILLER * 20}"
    part = snippets.surroundings(text, snippet(text, query, Analyzer()))
    assert len(part) < len(text) / 3
    assert snippets.shown_snippet(part, query, Analyzer()) == snippets.shown_snippet(text, query, Analyzer())
