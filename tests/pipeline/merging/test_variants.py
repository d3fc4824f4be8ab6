"""CVV, the oracle, and the other forms of CORI and MEM."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import MERGERS
from pipeline.merging.merge import merge
from tests.pipeline.merging.test_merge import keys
from tests.pipeline.merging.test_uneven import A, B, scaled
from tests.pipeline.merging.uneven import belief, request, results, scores

C = results("c", [31, 102], [7, 2])


def test_cori_on_raw_scores():
    hidden = replace(C, has_scores=False)
    got = scores("cori:raw=true", B, hidden)
    assert got[0] == pytest.approx(B.scores * (1 + 0.4 * belief("b")) / 1.4)
    assert got[1] == pytest.approx(scores("cori", hidden)[0])
    warn = MERGERS.parse("cori:raw=true").check_engines
    assert [bool(warn(engines)) for engines in (["bm25"] * 2, ["lm"], ["bm25", "vsm"])] == [False, True, True]


def test_cori_over_the_selected_collections():
    beliefs = scaled(np.array([belief(name) for name in "abc"]))
    for got, own, share in zip(scores("cori:selected=true", A, B, C), (A, B, C), beliefs, strict=True):
        assert got == pytest.approx(scaled(own.scores) * (1 + 0.4 * share) / 1.4)
    assert [got[0] for got in scores("cori:selected=true", B, C)] == pytest.approx([1, 1 / 1.4])


def test_mem_with_an_exponent():
    lists = results("a", [1, 2, 3], [9, 3, 1]), results("b", [2, 1, 4], [5, 3, 0]), results("c", [2], [1])
    assert scores("mem:beta=1.5", *lists)[0] == pytest.approx([1.6 / 2 * 2**1.5, 2.25 / 3 * 3**1.5, 0])
    assert scores("mem:beta=0", *lists)[0] == pytest.approx([0.8, 0.75, 0])


def test_cvv():
    lists = [replace(results("a", range(4)), selection_score=0.9), replace(C, selection_score=0.6)]
    got = MERGERS.parse("cvv").score(replace(request(*lists), selection_floor=0.4))
    assert np.concatenate(got) == pytest.approx([1, 14 / 15, 13 / 15, 12 / 15, 1, 5 / 6])


def test_cvv_gives_a_list_without_evidence_only_its_first_place():
    lists = [C, replace(results("a", range(3)), selection_score=2.0)]
    assert keys(lists, merge(MERGERS.parse("cvv"), request(*lists))) == [31, 0, 1, 2, 102]


def test_the_oracle_sorts_by_grade():
    lists = [results("a", [1, 2, 3, 4]), results("b", [5, 6])]
    oracle = MERGERS.parse("oracle-merge")
    judged = replace(request(*lists), grades={"1": -1, "3": 1, "4": 2, "6": 1, "2": 0, "99": 3})
    assert keys(lists, merge(oracle, judged)) == [4, 6, 3, 1, 5, 2]
    with pytest.raises(InputError, match="is an oracle"):
        merge(oracle, request(*lists))


@pytest.mark.parametrize(
    "method",
    [
        "mem:beta=-1",
        "mem:beta=inf",
        "cori:raw=1,cooperative=1",
        "similarity:top=0",
        "multilingual-ssl:downloads=2",
    ],
)
def test_impossible_parameters(method):
    with pytest.raises(InputError, match="must be|take no"):
        MERGERS.parse(method)
