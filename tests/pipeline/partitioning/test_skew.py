"""Skewed testbeds."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.partitioning.base import numbered
from pipeline.partitioning.skew import skew
from tests.pipeline.partitioning.corpus import groups

# Relevant and all documents. By density: c, f, a, h, j, e, b, i, g, d; by count b would lead.
HELD = dict(
    zip(
        "abcdefghij",
        [(3, 5), (8, 40), (2, 2), (1, 30), (3, 10), (3, 4), (1, 12), (4, 8), (1, 7), (2, 5)],
        strict=True,
    )
)


@pytest.mark.parametrize(
    ("variant", "joined"),
    [("representative", [[0, 5], [1, 6]]), ("relevant", [[0, 1], [7, 9]]), ("nonrelevant", [])],
)
def test_skew(variant, joined):
    assert [
        rows for rows in groups(skew(numbered(np.arange(10)), variant, np.array([7, 9]))) if len(rows) > 1
    ] == joined


@pytest.mark.parametrize(
    ("variant", "first", "second"),
    [("relevant", "cf", "ah"), ("nonrelevant", "d", "g"), ("representative", "af", "bg")],
)
def test_which_collections_are_joined(variant, first, second):
    names = [name for name, (_, size) in HELD.items() for _ in range(size)]
    relevant = np.flatnonzero([at < count for count, size in HELD.values() for at in range(size)])
    joined = skew(pa.table({"row": range(len(names)), "collection": names}), variant, relevant)
    renamed = dict.fromkeys(first, "large-1") | dict.fromkeys(second, "large-2")
    assert joined.sort_by("row")["collection"].to_pylist() == [renamed.get(name, name) for name in names]
