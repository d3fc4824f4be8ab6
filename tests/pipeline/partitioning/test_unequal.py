"""Collections of unequal sizes."""

from tests.pipeline.partitioning.corpus import collections


def test_unequal_sizes_fall_geometrically():
    found = collections("unequal:ratio=8", 4)
    assert [len(rows) for rows in found.values()] == [81, 41, 21, 11]
    assert set().union(*found.values()) == set(range(154))


def test_unequal_collections_are_stretches_of_topics():
    topics = collections("kmeans", 4).values()
    pieces = [rows & topic for rows in collections("unequal:ratio=8", 4).values() for topic in topics]
    assert sum(map(bool, pieces)) <= 4 + 3
