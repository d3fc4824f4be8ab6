"""Rules that several partitioners must follow."""

import pytest

from pipeline.core.errors import InputError
from tests.pipeline.partitioning.corpus import TOPICAL, assign, collections, groups


@pytest.mark.parametrize("method", ["kmeans", "chunks", "host"])
def test_halves(method):
    assert groups(assign(method)) == [[0, 1], [2, 3]]


@pytest.mark.parametrize(
    ("method", "count"), [("unequal", 1), ("unequal:ratio=1e9", 6), ("mirrors:keep=0.01", 6)]
)
def test_no_collection_is_empty(method, count):
    assert len(collections(method, count, TOPICAL[:6])) == count


@pytest.mark.parametrize("method", ["mirrors", "mirrors:share=1", "mirrors:keep=0", "unequal:ratio=0.5"])
def test_the_impossible_is_refused(method):
    with pytest.raises(InputError, match=method):
        collections(method, 1)
