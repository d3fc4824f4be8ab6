import pyarrow as pa
import pytest

from pipeline.merging.base import MERGERS
from pipeline.merging.runs import fuse


def table(*rows):
    return pa.Table.from_pylist(
        [dict(zip(("query_id", "doc_id", "score"), row, strict=True)) for row in rows]
    )


@pytest.mark.parametrize("depth", [None, 2])
def test_runs_are_fused_query_by_query_with_the_weights_as_given(depth):
    runs = [
        table(("q1", "x", 9.0), ("q1", "y", 4.0), ("q2", "z", 1.0)),
        table(("q3", "u", 2.0), ("q1", "w", 7.0), ("q1", "y", 3.0), ("q1", "v", 0.5)),
        table(("q1", "t", 1.0)),
    ]
    fused = fuse(MERGERS.parse("combsum:norm=none,weighted=true"), runs, [0.5, 2, 0.25], depth)
    first = [("q1", "w", 14), ("q1", "y", 8), ("q1", "x", 4.5), ("q1", "v", 1), ("q1", "t", 0.25)]
    assert fused.to_pylist() == table(*first[:depth], ("q2", "z", 0.5), ("q3", "u", 4)).to_pylist()
