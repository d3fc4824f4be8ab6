"""Collections with mirrors."""

import pytest

from tests.pipeline.partitioning.corpus import collections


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
