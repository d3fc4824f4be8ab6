"""What the overlap-aware selectors have in common."""

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS
from tests.pipeline.selection import uneven


@pytest.mark.parametrize("method", ["relax", "f-redde", "multi-objective"])
def test_without_overlap_the_order_is_that_of_redde(method):
    assert (
        uneven.select(f"{method}:ratio=0.3").order.tolist() == uneven.select("redde:ratio=0.3").order.tolist()
    )


@pytest.mark.parametrize(
    "method",
    ["f-redde:threshold=2", "relax:ratio=0", "multi-objective:time=-1", "multi-objective:file=absent"],
)
def test_impossible_parameters_are_refused(method):
    with pytest.raises(InputError, match=method):
        SELECTORS.parse(method)
