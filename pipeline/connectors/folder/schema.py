"""The fields of a folder's index, and queries on them. All terms come from fedmerge's analyser."""

import json
import math
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import tantivy
from tantivy import Occur, Query

from ...core.notes import note
from ...core.request import SearchRequest
from ...retrieval.analysis import Analyzer
from .reading import Content

_RANKED_FIELDS = ("title_terms", "text_terms")
_LONGEST_SHOWN = 40
_CLAUSE_END = re.compile(r"(?<=[a-z][,;.!?])\s")


class Record(NamedTuple):
    """The outcome of indexing a file. It is committed with the file's text, so the two cannot disagree."""

    name: str
    stamp: str
    fault: str
    caveat: str


def folder_schema() -> tantivy.Schema:
    """The fields of a folder's index."""
    schema = tantivy.SchemaBuilder()
    schema.add_text_field("id", tokenizer_name="raw", index_option="basic")
    schema.add_text_field("record", tokenizer_name="raw", index_option="basic")
    for name in ("name", "title", "text"):
        schema.add_bytes_field(name, stored=True)
    for name in (*_RANKED_FIELDS, "all_terms"):
        schema.add_text_field(name, tokenizer_name="whitespace")
    return schema.build()


def id_of(name: str) -> str:
    """A file's name, with escapes for the bytes in it that are not UTF-8."""
    return os.fsencode(name).decode(errors="backslashreplace")


def index_entry(name: str, stamp: str, content: Content, analyzer: Analyzer) -> tantivy.Document:
    """The index document for a file. An unreadable file gets one without text, so it is not read again."""
    document = tantivy.Document()
    document.add_text("id", id_of(name))
    document.add_text("record", json.dumps(Record(name, stamp, content.fault, content.caveat)))
    if content.fault:
        return document
    document.add_bytes("name", os.fsencode(name))
    for role, text in (("title", content.title), ("text", content.text)):
        document.add_bytes(role, text.encode())
        for clause in _CLAUSE_END.split(text):  # No phrase reaches from one value of a field to the next.
            document.add_text(f"{role}_terms", " ".join(analyzer.terms(clause)))
        document.add_text("all_terms", " ".join(analyzer.all_terms(text)))
    return document


def stored_file(document: tantivy.Document) -> tuple[str, Content]:
    """The file's name and content, from the index document of a readable file."""
    content = Content(document["title"][0].decode(), document["text"][0].decode())
    return os.fsdecode(document["name"][0]), content


def records(searcher: tantivy.Searcher) -> dict[str, Record]:
    """Each file's record, by name. They come from the term dictionary, so no text is unpacked."""
    terms = searcher.terms_with_prefix("record", "", filter_query=Query.all_query())
    found = (Record(*json.loads(term)) for term, documents in terms if documents)
    return {record.name: record for record in found}


def any_of(words: list[str], schema: tantivy.Schema, analyzer: Analyzer) -> Query:
    """The query for any of these typed words and phrases."""
    parts = [part for word in words for part in _queries(word, schema, analyzer)]
    return Query.boolean_query([(Occur.Should, part) for part in parts])


def with_words(query: Query, request: SearchRequest, schema: tantivy.Schema, analyzer: Analyzer) -> Query:
    """The query with its scores, limited by the request's required and excluded words of one term each."""

    def holds_any(words: Sequence[str]) -> Query:
        parts = [_in_a_row(analyzer.all_terms(word), "all_terms", schema) for word in words]
        return Query.const_score_query(Query.boolean_query([(Occur.Should, part) for part in parts]), 0.0)

    limits = [(Occur.Must, holds_any(group)) for group in request.required]
    limits += [(Occur.MustNot, holds_any([word])) for word in request.excluded]
    return Query.boolean_query([(Occur.Must, query), *limits]) if limits else query


def with_lower_bounds(
    query: Query, words: list[str], searcher: tantivy.Searcher, schema: tantivy.Schema, analyzer: Analyzer
) -> Query:
    """The query, with each word's idf added to the score of every text that has it (BM25+).

    In plain BM25, a match in a very long file is worth almost nothing. Short files with a common word would
    then push out the long one that has the rare word too.
    """
    clauses = [(Occur.Must, query)]
    for term in dict.fromkeys(term for word in words if " " not in word for term in analyzer.terms(word)):
        df = min(searcher.doc_freq("text_terms", term), searcher.num_docs)  # Deleted files still count in it.
        idf = math.log(1 + (searcher.num_docs - df + 0.5) / (df + 0.5))
        clauses.append((Occur.Should, Query.const_score_query(_in_a_row([term], "text_terms", schema), idf)))
    return Query.boolean_query(clauses)


def _queries(word: str, schema: tantivy.Schema, analyzer: Analyzer) -> Iterator[Query]:
    terms = analyzer.terms(word)
    all_terms = analyzer.all_terms(word)
    if not all_terms:
        note(f"signs and very long words are not indexed: {word[:_LONGEST_SHOWN]}")
    elif not terms:
        yield _in_a_row(all_terms, "all_terms", schema)
    elif " " in word:
        # A phrase counts for more in the title, and where no comma or full stop breaks it.
        unbroken = [(Occur.Should, _in_a_row(terms, name, schema)) for name in _RANKED_FIELDS]
        yield Query.boolean_query([(Occur.Must, _in_a_row(all_terms, "all_terms", schema)), *unbroken])
    else:
        for term in dict.fromkeys(terms):
            yield from (_in_a_row([term], name, schema) for name in _RANKED_FIELDS)
        if len(all_terms) > 1:  # A word of several parts counts for more where it is whole.
            yield _in_a_row(all_terms, "all_terms", schema)


def _in_a_row(terms: list[str], name: str, schema: tantivy.Schema) -> Query:
    if len(terms) == 1:
        return Query.term_query(schema, name, terms[0], "freq")
    return Query.phrase_query(schema, name, [*terms])
