import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import Merger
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
