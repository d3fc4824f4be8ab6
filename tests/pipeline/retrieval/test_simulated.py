"""Simulated sources."""

from pipeline.core.source import Document
from tests import toy


def test_only_whole_documents_have_rows():
    shelf = toy.source(["cat dog", "fish"])
    assert shelf.rows_of([shelf.fetch("d1"), shelf.fetch("d0")]) == [1, 0]
    assert shelf.rows_of([shelf.fetch("d0", 3)]) is None
    assert shelf.rows_of([Document("elsewhere", "fish")]) is None
