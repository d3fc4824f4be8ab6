"""The selector `dtf`, against values computed independently."""

import pytest

from tests.pipeline.selection.learned.relevance_reference import expected, judged, select
from tests.pipeline.selection.uneven import SAMPLES, SIZES


def test_dtf_weighs_relevant_results_against_costs(tmp_path):
    (tmp_path / "costs.csv").write_text("Result,Collection,Note,Request\n0.2,b,dear,0.3\n0.05,a,,0\n")
    examples = [judged([1, 0]), judged([2]), judged([0, 1]), judged([0, 0])]
    selection = select(f"dtf:file={tmp_path}/costs.csv,request_cost=0.1,results=9", examples)

    def worth(name, length):
        precision = (2 + 1) / (3 + 2) if name == "a" else 1 / 2
        relevant = expected(name, SIZES[name])
        cost = 0.1 + {"a": 0.05 * length, "b": 0.3 + 0.2 * length}.get(name, 0)
        return precision * relevant * length / (relevant + precision * length) - cost if length else 0

    assert selection.scores == pytest.approx([max(worth(name, n) for n in range(1, 11)) for name in SAMPLES])
    of_a = max(range(10), key=lambda length: worth("a", length) + worth("c", 9 - length))
    assert selection.depths.tolist() == [of_a, 0, 9 - of_a, 0, 0]


def test_dtf_asks_fewer_collections_when_requests_are_dear():
    assert select("dtf").chosen == 2
    assert select("dtf:request_cost=5").chosen == 1
