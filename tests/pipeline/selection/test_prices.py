"""Reading the file of costs."""

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.prices import read_prices


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\t1\t2\nz\t1\t2\n", "line 2: unknown collection 'z'"),
        ("a\t1\t2\na\t1\t2\n", "line 2: a is named twice"),
        ("a\t1\n", "line 1: expected a collection"),
        ("a\t1\t-2\n", "line 1: a cost is a number from 0 up"),
        ("a\t1\tnan\n", "line 1: a cost is a number from 0 up"),
        ("", "names no collection"),
    ],
)
def test_a_bad_file_of_costs_is_refused(content, message, tmp_path):
    (tmp_path / "costs").write_text(content)
    with pytest.raises(InputError, match=message):
        read_prices(tmp_path / "costs", ["a", "b"])
