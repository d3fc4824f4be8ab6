"""The selector `f-redde`, against values computed independently."""

import pytest

from tests.pipeline.selection.overlap.overlapping_samples import REDDE, select, summary


@pytest.mark.parametrize(
    ("threshold", "order", "kept"),
    [(0.3, [0, 3, 1, 2], [1, 0, 0, 1]), (0.5, [0, 2, 3, 1], [1, 0, 1, 1]), (0.8, [0, 1, 2, 3], [1, 1, 1, 1])],
)
def test_f_redde(threshold, order, kept):
    selection = select(f"f-redde:ratio=1,threshold={threshold}")
    assert (selection.order.tolist(), selection.chosen) == (order, min(sum(kept), 3))
    assert selection.scores == pytest.approx(REDDE * kept)


def test_a_dropped_collection_drops_no_other():
    known = summary(
        {"a": ["cat one", "cat two", "cat six"], "b": ["cat one", "cat ten"], "c": ["cat ten"]}, [3, 2, 1]
    )
    assert select("f-redde:ratio=1", known=known).order.tolist() == [0, 2, 1]
