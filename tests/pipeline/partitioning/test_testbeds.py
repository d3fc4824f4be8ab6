"""The partitions mirrors and unequal."""

from collections import defaultdict

import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.partitioning.base import PARTITIONERS, PartitionRequest, checked_assignment
from pipeline.retrieval.counts import Shards, to_tables
from tests import toy

TEXTS = [f"topic{row % 7 % 3} word{row}" for row in range(154)]


def collections(method, count, texts=TEXTS):
    ids = pa.array(map(str, range(len(texts))))
    vocabulary, counts = to_tables(toy.counts(texts), ids)
    request = PartitionRequest(
        pa.table({"doc_id": ids}), count, 0, lambda: Shards([vocabulary], lambda _: counts)
    )
    found = defaultdict(set)
    for pair in checked_assignment(PARTITIONERS.parse(method), request).to_pylist():
        found[pair["collection"]].add(pair["row"])
    return dict(sorted(found.items()))


@pytest.mark.parametrize(("share", "count", "topics"), [(0.4, 5, 3), (0.7, 7, 2), (0.01, 3, 2), (0.99, 3, 1)])
def test_mirrors_are_parts_of_the_topics(share, count, topics):
    found = collections(f"mirrors:share={share},keep=0.7", count)
    originals = {name: rows for name, rows in found.items() if "mirror" not in name}
    assert originals == collections("kmeans", topics)
    copied = [name.partition("-")[0] for name in found if name not in originals]
    assert len(set(copied)) == min(topics, count - topics)
    for name in found.keys() - originals.keys():
        original = originals[name.partition("-")[0]]
        assert found[name] < original
        assert len(found[name]) == round(0.7 * len(original))


def test_unequal_sizes_fall_geometrically():
    found = collections("unequal:ratio=8", 4)
    assert [len(rows) for rows in found.values()] == [81, 41, 21, 11]
    assert set().union(*found.values()) == set(range(154))


def test_unequal_collections_are_stretches_of_topics():
    topics = collections("kmeans", 4).values()
    pieces = [rows & topic for rows in collections("unequal:ratio=8", 4).values() for topic in topics]
    assert sum(map(bool, pieces)) <= 4 + 3


@pytest.mark.parametrize(
    ("method", "count"), [("unequal", 1), ("unequal:ratio=1e9", 6), ("mirrors:keep=0.01", 6)]
)
def test_no_collection_is_empty(method, count):
    assert len(collections(method, count, TEXTS[:6])) == count


@pytest.mark.parametrize("method", ["mirrors", "mirrors:share=1", "mirrors:keep=0", "unequal:ratio=0.5"])
def test_the_impossible_is_refused(method):
    with pytest.raises(InputError, match=method):
        collections(method, 1)
