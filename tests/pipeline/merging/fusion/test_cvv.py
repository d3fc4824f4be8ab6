from dataclasses import replace

import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from pipeline.merging.merge import merge
from tests.pipeline.merging.cases import merged_keys
from tests.pipeline.merging.uneven import C, request, results


def test_cvv():
    lists = [replace(results("a", range(4)), selection_score=0.9), replace(C, selection_score=0.6)]
    got = MERGERS.parse("cvv").score(replace(request(*lists), selection_floor=0.4))
    assert np.concatenate(got) == pytest.approx([1, 14 / 15, 13 / 15, 12 / 15, 1, 5 / 6])


def test_cvv_gives_a_list_without_evidence_only_its_first_place():
    lists = [C, replace(results("a", range(3)), selection_score=2.0)]
    assert merged_keys(lists, merge(MERGERS.parse("cvv"), request(*lists))) == [31, 0, 1, 2, 102]
