from collections import Counter

import pytest

from pipeline.merging.base import MERGERS, MergeRequest
from pipeline.merging.merge import merge
from pipeline.merging.runs import textless_query
from tests import toy


def test_the_die_is_weighted_by_what_is_left():
    lists = [toy.results("a", [1, 2, 3], [3, 2, 1]), toy.results("b", [4], [1])]
    die = MERGERS.parse("biased-die")
    throws = [merge(die, MergeRequest(textless_query(str(query)), lists)) for query in range(600)]
    # `b` comes first with chance 1/4, second with 3/4 · 1/3, third with 3/4 · 2/3 · 1/2. A fair die has 1/2.
    places = Counter(list(merged.lists).index(1) for merged in throws)
    assert [places[place] / 600 for place in range(4)] == pytest.approx([0.25] * 4, abs=0.06)
    assert all(list(merged.positions[merged.lists == 0]) == [0, 1, 2] for merged in throws)
