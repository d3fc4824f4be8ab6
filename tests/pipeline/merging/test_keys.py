import numpy as np
import pytest

from pipeline.merging.keys import first_mentions, numbered


@pytest.mark.parametrize("keys", [[5, 0, 5, 2], [7, -1, 7, 2], [10**12, 3, 10**12, 40]])
def test_keys_are_numbered_without_gaps(keys):
    numbers, count = numbered(np.array(keys))
    assert (list(numbers), count) == ([2, 0, 2, 1], 3)
    assert list(first_mentions(numbers, count)) == [True, True, False, True]
