"""What the built-in connectors need to run the public suite: a base class, and a small search engine."""

import re

import pytest

from fedmerge.testing import ConnectorTests

DOCUMENTS = {document.id: document for document in ConnectorTests.documents}
NAMED_FIELDS = {"date_field": "made", "metadata_fields": ["type"]}


class BuiltInTests(ConnectorTests):
    """A subclass sets `kind` and defines the fixture `keys`. Every built-in type needs one."""

    kind = ""

    @pytest.fixture
    def source(self, keys):
        return {"type": self.kind, "rate_limit": 1000} | keys


def tokens(text):
    return re.findall(r"[^\W_]+", text.lower())


def typed_terms(query):
    """The words and quoted phrases of a query."""
    return [phrase or word for phrase, word in re.findall(r'"([^"]*)"|([^\s"]+)', query)]


def ranked(terms, without=()):
    """The documents that have any of the words or phrases, each with its count of matches, best first."""

    def count(document, terms):
        text = f" {' '.join(tokens(document.text))} "
        return sum(text.count(f" {' '.join(tokens(term))} ") for term in terms)

    scored = [(each, count(each, terms)) for each in DOCUMENTS.values() if not count(each, without)]
    return sorted((pair for pair in scored if pair[1]), key=lambda pair: -pair[1])


def search(query, k):
    """A search function that gives every field of a hit."""
    return [vars(document) | {"score": score} for document, score in ranked(typed_terms(query))[:k]]


def fetch(id):
    return DOCUMENTS[id].text if id in DOCUMENTS else None
