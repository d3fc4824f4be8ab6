import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import LazyList, Merger
from pipeline.merging.fusion.base import Fusion
from tests import toy
from tests.pipeline.merging.cases import request


@pytest.mark.parametrize(
    ("base", "wanted"), [(Merger, "score(self, request)"), (Fusion, "points(self, lists, documents)")]
)
def test_a_merger_is_told_which_function_it_lacks(base, wanted):
    with pytest.raises(InputError) as raised:
        type("Bare", (base,), {})().score(request(toy.results("a", [1], [1])))
    message = str(raised.value)
    assert message.startswith("merger ")
    assert "Bare" in message
    assert f" {wanted}" in message
    assert message.endswith("for each list")


def test_a_lazy_list_builds_its_fields_once_and_only_when_they_are_read():
    plain = toy.results("a", [7, 3], [2.0, 1.0], rows=[-1, 4])
    calls = []

    def ids():
        calls.append("ids")
        return plain.ids

    lazy = LazyList("a", ids, plain.scores, True, plain.keys, lambda: plain.sample_rows)
    assert (len(lazy), lazy.sample_rows.tolist(), calls) == (2, [-1, 4], [])
    assert (lazy.ids.tolist(), lazy.ids.tolist(), calls) == (["7", "3"], ["7", "3"], ["ids"])
