"""A user's own tantivy index as a source."""

import pytest
import tantivy

from fedmerge import SearchRequest
from pipeline.broker.federation import load_federation
from pipeline.core.errors import DocumentUnavailable

TEXTS = ["pumps leak at db01.example.com", "the leak pumps", 'WHO said: "a\\b"', "com example db01"]
IDS = {
    "raw": lambda schema: schema.add_text_field("id", stored=True, tokenizer_name="raw"),
    "tokenised": lambda schema: schema.add_text_field("id", stored=True),
    "signed": lambda schema: schema.add_integer_field("id", stored=True, indexed=True),
    "unsigned": lambda schema: schema.add_unsigned_field("id", stored=True, indexed=True),
    "unindexed": lambda schema: schema.add_integer_field("id", stored=True),
}


@pytest.fixture
def index(tmp_path, federation):
    def build(id="raw", tokenizer="en_stem", record="position", **options):
        schema = IDS[id](tantivy.SchemaBuilder())
        schema = schema.add_text_field("text", True, tokenizer_name=tokenizer, index_option=record).build()
        (tmp_path / "index").mkdir()
        built = tantivy.Index(schema, str(tmp_path / "index"))
        built.register_tokenizer("mine", tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.simple()).build())
        with built.writer(15_000_000, 1) as writer:
            for number, text in enumerate(TEXTS):
                fields = {"id": str(number) if id in ("raw", "tokenised") else number, "text": text}
                writer.add_document(tantivy.Document.from_dict(fields, schema))
        return load_federation(federation({"t": {"type": "tantivy", "path": "index", **options}})).open("t")

    return build


def found(source, query):
    return sorted(source.search(query, 10).ids)


def test_words_go_through_the_tokenizer_of_the_index(index):
    source = index()
    expected = {"pumping": "01", '"leak pump"': "1", "db01.example.com": "0", "WHO": "2", "a\\b": "2"}
    assert {query: "".join(found(source, query)) for query in expected} == expected
    for sign in "\\\"'*:^~[]{}()+-!/<>=`":
        request = SearchRequest("", keywords=[sign, f"{sign}said{sign}", f"id:{sign}1"])
        assert source.connector.search(request).total == 1
    assert source.diagnose() == []


def test_a_tokenizer_that_keeps_case_and_signs(index):
    source = index(tokenizer="whitespace")
    assert [found(source, query) for query in ("WHO", "who", "db01.example.com")] == [["2"], [], ["0"]]


def test_a_phrase_without_positions(index):
    source = index(record="freq")
    results = source.search('"leak pump"', 10)
    assert sorted(results.ids) == ["0", "1"] and "any order" in results.notes[0]
    assert "no positions" in source.diagnose()[0]


@pytest.mark.parametrize("id", ["raw", "tokenised", "signed", "unsigned"])
def test_ids_of_every_kind_fetch(index, id):
    source = index(id)
    assert source.fetch("1").text == TEXTS[1]
    for absent in ("9", "x", "-1", "1 "):
        with pytest.raises(DocumentUnavailable):
            source.fetch(absent)


def test_advice_on_fields(index):
    assert [line[:42] for line in index("unindexed", "mine", url_field="link").diagnose()] == [
        "id_field 'id' is not indexed, so no docume",
        "text_field 'text' cannot be searched: The ",
        "url_field 'link' is not in the index, whic",
    ]
