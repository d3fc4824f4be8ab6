"""Counting a whole collection in batches."""

from math import hypot, log

import pytest

from pipeline.core.source import Document
from pipeline.summaries import census

DOCUMENTS = [
    Document("1", "cats dog", "Cat"),
    Document("2", "cat"),
    Document("3", "the owl"),
    Document("4", ""),
]


@pytest.mark.parametrize(
    ("limit", "value", "sizes"),
    [("_BATCH_DOCUMENTS", 9, [4]), ("_BATCH_DOCUMENTS", 2, [2, 2, 0]), ("_BATCH_CHARACTERS", 10, [1, 2, 1])],
)
def test_the_statistics_do_not_depend_on_the_batches(monkeypatch, limit, value, sizes):
    monkeypatch.setattr(census, limit, value)
    assert [len(batch) for batch in census._batches(DOCUMENTS)] == sizes
    counted = census.scanned_statistics("a", iter(DOCUMENTS), "english")
    assert (counted.collection, counted.documents, counted.words, counted.size) == ("a", 4, 5, 4)
    length = hypot(1 + log(2), 1)
    assert {row.pop("term"): row for row in counted.terms.to_pylist()} == {
        "cat": pytest.approx({"df": 2, "ctf": 3, "weight": (1 + log(2)) / length + 1, "peak": 1}),
        "dog": pytest.approx({"df": 1, "ctf": 1, "weight": 1 / length, "peak": 1 / length}),
        "owl": {"df": 1, "ctf": 1, "weight": 1, "peak": 1},
    }


def test_an_empty_collection_has_no_terms():
    counted = census.scanned_statistics("a", [], "english")
    assert (len(counted.terms), counted.documents, counted.words) == (0, 0, 0)
