from dataclasses import replace

import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import MERGERS
from pipeline.merging.merge import merge
from tests.pipeline.merging.cases import merged_keys
from tests.pipeline.merging.uneven import request, results


def test_the_oracle_sorts_by_grade():
    lists = [results("a", [1, 2, 3, 4]), results("b", [5, 6])]
    oracle = MERGERS.parse("oracle-merge")
    judged = replace(request(*lists), grades={"1": -1, "3": 1, "4": 2, "6": 1, "2": 0, "99": 3})
    assert merged_keys(lists, merge(oracle, judged)) == [4, 6, 3, 1, 5, 2]
    with pytest.raises(InputError, match="is an oracle"):
        merge(oracle, request(*lists))
