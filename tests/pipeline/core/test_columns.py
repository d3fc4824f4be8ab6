import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.arrow import as_numbers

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
