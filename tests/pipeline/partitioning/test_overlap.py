"""Overlapping collections."""

import pytest

from pipeline.partitioning.overlap import overlap_rate
from tests.pipeline.partitioning.corpus import assign


@pytest.mark.parametrize("rate", [0, 0.3, 1])
def test_overlap_reaches_its_rate(rate):
    assert overlap_rate(assign(f"overlap:rate={rate}", 1000, 5)) == pytest.approx(rate, abs=0.04)
