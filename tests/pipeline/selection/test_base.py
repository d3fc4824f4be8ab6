"""The selector interface."""

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SelectionRequest
from tests import toy
from tests.pipeline.selection.uneven import (
    select,
)


def test_equal_scores_keep_the_order_of_the_collections():
    samples = {f"c{number}": ["cat"] for number in range(40)}
    order = select("size", samples=samples, sizes=[1, 2] * 20).order
    assert order.tolist() == [*range(1, 40, 2), *range(0, 40, 2)]


def test_probes_must_be_declared():
    with pytest.raises(InputError, match=r"Need\.PROBES"):
        SelectionRequest(toy.ANALYZER.query("cat"), toy.small(), 1).probing()
