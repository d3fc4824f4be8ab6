"""The selector `multi-objective`, against values computed independently."""

import pytest

from pipeline.core.errors import InputError
from tests.pipeline.selection.overlap.overlapping_samples import select


@pytest.mark.parametrize(
    "content",
    ["a 4 0.2 1\nb 1 0 5\nc 0 0.4\n", "Seconds,Source,Result,Request\n1,a,0.2,4\n5,b,0,1\n,c,0.4,0\n"],
)
def test_multi_objective(content, tmp_path):
    (tmp_path / "costs").write_text(content)
    weights = "time=0.3,price=0.6,duplication=0.2,results=5"
    selection = select(f"multi-objective:ratio=1,{weights},file={tmp_path}/costs")
    # Prices are 5, 1, 2 and 0. The order is a, d, b, c: a holds 0.8 of b, and a and b each half of c.
    expected = [
        1 - 0.3 * 1 / 5 - 0.6,
        8 / 12 - 0.3 - 0.6 * 1 / 5 - 0.2 * 0.8,
        5 / 12 - 0.6 * 2 / 5 - 0.2 * 0.75,
        3 / 12,
    ]
    assert selection.order.tolist() == [0, 3, 1, 2]
    assert selection.scores == pytest.approx(expected)


def test_edited_prices_are_read_again(tmp_path):
    method = f"multi-objective:price=9,file={tmp_path}/costs"
    for content, dearest in (("a 1 0\n", 0), ("d 10 0\n", 3)):
        (tmp_path / "costs").write_text(content)
        assert select(method).order[-1] == dearest


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a 1 1 -2", "line 1: a cost is a number from 0 up"),
        ("a 1 1 1 1", "perhaps the seconds"),
        ("e 1 1", "'e'"),
    ],
)
def test_bad_prices_are_refused(content, message, tmp_path):
    (tmp_path / "costs").write_text(content + "\n")
    with pytest.raises(InputError, match=message):
        select(f"multi-objective:file={tmp_path}/costs")
