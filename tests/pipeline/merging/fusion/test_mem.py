from dataclasses import replace
from math import log

import pytest

from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import FIRST, THREE_LISTS
from tests.pipeline.merging.uneven import results, scores


def test_overlapping_lists():
    # Documents 1, 2 and 3 scale to 1, 0.5 and 0 in the first list; 2 and 4 to 1 and 0 in the second.
    other = replace(toy.results("b", [2, 4], [8, 2]), selection_score=2)
    assert cases.scores("mem", FIRST, other)[:3] == pytest.approx([1, 0.75 * (1 + log(2)), 0])


def test_three_lists_of_unequal_length():
    # Document 2 scales to 0.8, 0.25 and 1, at ranks 2, 2 and 1; document 3 to 0.3 and 1, at 3 and 1.
    assert cases.scores("mem", *THREE_LISTS)[1:3] == pytest.approx(
        [2.05 / 3 * (1 + log(3)), 0.65 * (1 + log(2))]
    )


def test_mem_with_an_exponent():
    lists = results("a", [1, 2, 3], [9, 3, 1]), results("b", [2, 1, 4], [5, 3, 0]), results("c", [2], [1])
    assert scores("mem:beta=1.5", *lists)[0] == pytest.approx([1.6 / 2 * 2**1.5, 2.25 / 3 * 3**1.5, 0])
    assert scores("mem:beta=0", *lists)[0] == pytest.approx([0.8, 0.75, 0])
