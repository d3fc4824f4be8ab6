"""Reading operators from what people type, and testing documents for words."""

import random
from datetime import UTC, datetime

import pytest

from pipeline.core.filters import canonical_filters
from pipeline.core.request import Reading
from pipeline.retrieval.analysis import Analyzer
from pipeline.retrieval.operators import has_words, narrowed, read_operators

SOURCES = ("mail", "Wiki", "team notes")
WORDS = "OR OR AND NOT disk full the after: before: source: type: mail 2025 0000 9999-99 1e999"
TEXTS = r"""std::vector http://host/x 12:30 c++ e-mail -5 +1 --force - + +/- C:\Users C:/Users main.py:42
db.example.com:5432 localhost:8080 mailto:a@b.c urn:isbn:1 fe80::1 错误:磁盘"""
PIECES = [
    *'-+-+""\'“”::()*,\\/.\0\né磁🔥²_5',
    *WORDS.split(),
    *[" "] * 14,
    *[" OR ", "after:0001-01-01T00:00+23:00", "after:Mon,1-Jan-99999999999", "x" * 1001],
]


def read(text, **given):
    return read_operators(text, SOURCES, canonical_filters(given))


def day(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        *TEXTS.split(),
        *["error: disk", '"tar -xzf"', "'tar -xzf'", '"a OR b"', '"disk full', '"disk"-like', "cats or dogs"],
        *["a  -  b", '-""', "don't", "source::open", ""],
    ],
)
def test_ordinary_text_stays_as_it_is(text):
    assert read(text) == Reading(text)
    assert read(f"word  {text}") == Reading(f"word  {text}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("disk -backup, +full", Reading("disk full", (("full",),), ("backup",))),
        ('+"disk  full" -“tape drive”', Reading('"disk  full"', (("disk full",),), ("tape drive",))),
        ("x -'tape drive' -\"5\"", Reading("x", (), ("tape drive", "5"))),
        ("+c++ -e-mail -http://host/x", Reading("c++", (("c++",),), ("e-mail", "http://host/x"))),
        ('x +a OR b OR "c d" +e', Reading('x a b "c d" e', (("a", "b", "c d"), ("e",)))),
        ("(cats OR dogs) food", Reading("(cats dogs) food", (("cats", "dogs"),))),
        ("NASA OR ESA", Reading("NASA ESA", (("NASA", "ESA"),))),
        ("x After:2024 after:2025-03", Reading("x", filters={"after": day(2025, 3, 1)})),
        ("x before:2025-03-01T09:30+01:00", Reading("x", filters={"before": day(2025, 3, 1, 8, 30)})),
        ("x type:pdf OR type:memo", Reading("x", filters={"type": ("memo", "pdf")})),
        ('x by:"A: B" +path:/etc', Reading("x", filters={"by": ("A: B",), "path": ("/etc",)})),
        ('x source:wiki OR source:"team notes"', Reading("x", sources=("Wiki", "team notes"))),
        ("x -source:mail", Reading("x", sources=("Wiki", "team notes"))),
    ],
)
def test_operators(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "note"),
    [
        *[(text, "OR is read as a plain word") for text in ("OR", "a OR", "OR a", "a OR OR b")],
        ("x source:nope", "choose from: mail, Wiki, team notes"),
        ("x after:yesterday", "must be a date"),
        ("x after:01/02/2025", "must be a date"),
        ("x before:2025-02-30", "must be a date"),
        ("x after: 2025", "no space after the colon"),
        ("nginx:latest", "needs a word beside it"),
        ("cats NOT dogs", "write -word"),
        ("x -(a b)", "brackets do not group"),
    ],
)
def test_what_cannot_be_an_operator_is_text_with_a_note(text, note):
    reading = read(text)
    assert reading == Reading(text, notes=reading.notes)
    assert len(reading.notes) == 1
    assert note in reading.notes[0]


@pytest.mark.parametrize(
    ("text", "plain", "excluded", "note"),
    [
        ('x -"disk full', "x", ("disk full",), "not closed"),
        ("-a -b", "", ("a", "b"), "add a word"),
        ("x -type:pdf", "x", (), "cannot be negated"),
        ("x -templ*", "x", ("templ",), "no wildcards"),
        ("x OR -y", "x OR", ("y",), "plain word"),
        ("x source:mail -source:mail", "x", (), "no source"),
        ("x after:2025 before:2025", "x before:2025", (), "earlier than"),
    ],
)
def test_doubtful_operators_get_a_note(text, plain, excluded, note):
    reading = read(text)
    assert (reading.text, reading.excluded) == (plain, excluded)
    assert note in reading.notes[0]


def test_too_many_words_get_a_note():
    reading = read("x " + " ".join(f"-w{number}" for number in range(101)))
    assert len(reading.excluded) == 100
    assert "only 100" in reading.notes[0]


def test_operators_only_narrow_the_filters_that_were_given():
    given = {"team": ["a", "b"], "after": "2025", "before": "2026"}
    reading = read("x team:a team:c after:2020 before:2025-06", **given)
    assert reading.text == "x team:c"
    assert narrowed(canonical_filters(given), reading.filters) == {
        "team": ("a",),
        "after": day(2025, 1, 1),
        "before": day(2025, 6, 1),
    }


def test_no_text_makes_the_parser_fail():
    chance = random.Random(1)
    given = canonical_filters({"type": ["mail", "disk"], "after": "2024"})
    with_operators = 0
    for _ in range(4000):
        text = "".join(chance.choices(PIECES, k=chance.randrange(14)))
        reading = read_operators(text, SOURCES, given)
        with_operators += reading.has_operators
        assert reading.has_operators or reading.notes or reading.text == text, text
        assert all(reading.excluded), text
        assert all(group and all(group) for group in reading.required), text
        assert set(narrowed(given, reading.filters)["type"]) <= {"mail", "disk"}, text
        assert isinstance(str(reading), str)
    assert with_operators > 200


@pytest.mark.parametrize(
    ("word", "holder", "other"),
    [
        ("backup", "Two BACKUPS.", "backupserver"),
        ("out of memory", "Out of\nmemory!", "out, for memory"),
        ("e-mail", "an E mail", "mail e"),
        ("c++", "in C++17", "in C"),
        ("example.com", "http://db.example.com/x", "an example of com"),
        ("the", "The end", "then"),
        ("café", "CAFE", "caff"),
        ("磁盘", "服务器磁盘已满", "磁带和盘子"),
        ("=>", "a => b", "a = b"),
    ],
)
def test_what_holds_a_word(word, holder, other):
    analyzer = Analyzer()
    assert [has_words(["", text], [[word]], [], analyzer) for text in (holder, other)] == [True, False]
    assert [has_words([text, ""], [], [word], analyzer) for text in (holder, other)] == [False, True]


def test_a_phrase_does_not_reach_from_the_title_into_the_text():
    assert not has_words(["disk", "full"], [["disk full"]], [], Analyzer())
