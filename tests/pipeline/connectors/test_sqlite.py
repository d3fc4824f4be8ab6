"""FTS5 tables of each kind, asked with words as they are typed."""

import sqlite3
from contextlib import closing

import pytest

from fedmerge import SearchRequest
from pipeline.broker.federation import load_federation
from pipeline.core.errors import DocumentUnavailable, InputError, SourceError

ROWS = """('host web7.corp.test is down'), ('built 4.10.2 today'), ('built 4.2.10 today'),
    ('the queue stalled'), ('stalled in a queue'), ('昨天晚上网络连接中断了'), ('say "NEAR" OR not')"""
PAGES = """CREATE TABLE pages(n INTEGER PRIMARY KEY, slug, head, body);
    INSERT INTO pages VALUES (7, 'owls', 'Owls', 'hunt at night');"""


@pytest.fixture
def source(tmp_path, federation):
    def open_source(script="", **options):
        with closing(sqlite3.connect(tmp_path / "d.db")) as database:
            database.executescript(script)
        entry = {"type": "sqlite", "path": "d.db", "table": "t"} | options
        return load_federation(federation({"s": entry})).open("s")

    return open_source


def table(options):
    return f"CREATE VIRTUAL TABLE t USING fts5(text, {options}); INSERT INTO t VALUES {ROWS}"


@pytest.mark.parametrize("tokenizer", ["unicode61", "porter", "trigram"])
def test_typed_words_and_phrases(source, tokenizer):
    engine = source(table(f"tokenize={tokenizer}"))
    for query, ids in {"web7.corp.test": ["1"], "4.10.2": ["2"], '"queue stalled"': ["4"]}.items():
        assert engine.search(query, 5).ids == ids


@pytest.mark.parametrize("options", ["detail=full", "detail=none", "tokenize=trigram, detail=column"])
def test_no_word_is_syntax(source, options):
    engine = source(table(options))
    hostile = ['a"b', "zz:*", "(^", "x\0y", "\ud800", "'", "{zz}", '"NEAR"']
    hits, total = engine.connector.search(SearchRequest("", 5, keywords=hostile))
    assert ([hit["id"] for hit in hits], total) == ([7], 1)


def test_a_table_without_positions_says_that_a_phrase_is_loose(source):
    results = source(table("detail=none")).search('"queue stalled"', 5)
    assert sorted(results.ids) == ["4", "5"]
    assert "any order" in results.notes[0]


@pytest.mark.parametrize("query", ["网络", "连接中断", "为什么网络连接很慢"])
def test_trigram_finds_chinese(source, query):
    assert source(table("tokenize=trigram")).search(query, 5).ids == ["6"]


def test_what_a_tokenizer_cannot_find_is_noted(source):
    words = source(table("tokenize=unicode61"))
    assert words.search("昨天", 5).ids == ["6"]
    assert "trigram" in words.search("网络", 5).notes[0]
    trigrams = source("DROP TABLE t;" + table("tokenize=trigram"))
    assert "'网络'" in trigrams.search("网络 queue", 5).notes[0]


def test_external_content_gives_columns_that_the_index_lacks(source):
    script = PAGES + "CREATE VIRTUAL TABLE t USING fts5(head, body, content='pages', content_rowid=n)"
    options = {"id_field": "slug", "text_field": ["head", "body"]}
    (advice,) = source(script, **options).diagnose()
    engine = source(advice.partition(": ")[2], **options)
    assert engine.fetch("owls").text == "Owls\nhunt at night"
    assert engine.search("night", 5).ids == ["owls"]
    assert engine.diagnose() == []


def test_contentless(source):
    script = (
        "CREATE VIRTUAL TABLE t USING fts5(body, content=''); INSERT INTO t(rowid, body) VALUES (7, 'hunt')"
    )
    bare = source(PAGES + script)
    results = bare.search("hunt", 5)
    assert results.ids == ["7"]
    assert "content_table" in results.notes[0]
    with pytest.raises(DocumentUnavailable):
        bare.fetch("7")
    assert source(content_table="pages", text_field="body").fetch("7").text == "hunt at night"


def test_the_advised_index_works(source):
    (advice,) = source(PAGES, table="pages", text_field="body").diagnose()
    engine = source(advice.partition("after: ")[2], table="pages_fts", text_field="body")
    assert engine.search("hunting", 5).ids == ["7"]


def test_wrong_names_are_answered_with_the_right_ones(source):
    assert source(table("detail=full"), table="u").diagnose() == [
        "there is no table 'u'; the FTS5 tables are 't', the others none"
    ]
    with pytest.raises(SourceError, match="no column 'body'; its columns are 'text'"):
        source(text_field=["text", "body"]).search("queue", 5)


@pytest.mark.parametrize("value", [[], [1], 3, ["a", ""]])
def test_text_field_must_be_names(source, value):
    with pytest.raises(InputError, match="text_field must be"):
        source(text_field=value)


@pytest.mark.parametrize(
    "tokenizer, common, rare", [("porter", "printer", "toner"), ("trigram", "网络", "中断")]
)
def test_short_rows_with_a_common_word_do_not_push_out_a_rare_word(source, tokenizer, common, rare):
    filler = "some other words " * 200
    texts = [*[f"{common} {common}"] * 30, f"{rare} {filler}", f"{common} {rare} {filler}"]
    rows = ", ".join(f"('{text}')" for text in texts)
    engine = source(
        f"CREATE VIRTUAL TABLE t USING fts5(text, tokenize={tokenizer}); INSERT INTO t VALUES {rows}"
    )
    results = engine.search(f"{common} {rare}", 2)
    assert (sorted(results.ids), results.total) == (["31", "32"], 32)
