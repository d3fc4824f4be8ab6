"""Finding equal keys with a lookup table instead of a sort, which saves a tenth of `fedmerge fuse`."""

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints

_MOST_SLOTS_PER_KEY = 4  # With sparser keys, a table of all possible ones costs more than a sort.


def numbered(keys: Ints) -> tuple[Ints, int]:
    """Each key's number among the distinct ones, from 0 without gaps, and how many those are."""
    if keys.min() < 0 or keys.max() > _MOST_SLOTS_PER_KEY * len(keys):
        distinct, numbers = np.unique(keys, return_inverse=True)
        return numbers, len(distinct)
    present = np.zeros(keys.max() + 1, bool)
    present[keys] = True
    counts = np.cumsum(present)
    return counts[keys] - 1, int(counts[-1])


def first_mentions(numbers: Ints, count: int) -> NDArray[np.bool_]:
    """Which of the numbers, all below `count`, have not occurred before."""
    positions = np.arange(len(numbers))
    first = np.full(count, len(numbers))
    np.minimum.at(first, numbers, positions)
    return np.equal(first[numbers], positions)
