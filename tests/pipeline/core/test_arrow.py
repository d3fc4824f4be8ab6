"""Arrow's texts, read straight from their buffers."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.arrow import as_numbers, last_bytes

TEXTS = ["skipped", "a", "", "東京", "exactly8", "longer than eight", "a"]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_the_last_bytes_hold_nothing_of_the_text_before(kind):
    expected = [int.from_bytes(text.encode()[-8:], "little") for text in TEXTS[1:]]
    assert last_bytes(pa.array(TEXTS, kind)[1:]).tolist() == expected


COLUMNS = [
    pa.array([5, 6, 7, 8], pa.int32()).slice(1, 2),
    pa.chunked_array([[1.5], [], [2.5, -1.0]], pa.float64()),
    pa.chunked_array([], pa.int64()),
    pa.array([], pa.int32()),
    pa.array([1, None]),
]


@pytest.mark.parametrize("dtype", [None, float])
@pytest.mark.parametrize("column", COLUMNS)
def test_numbers_are_those_of_arrows_own_conversion(column, dtype):
    numbers = as_numbers(column, dtype)
    np.testing.assert_array_equal(numbers, np.array(column, dtype), strict=True)
    assert numbers.flags.writeable
