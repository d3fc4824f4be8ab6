"""A sparse matrix that is only read. Importing scipy's takes far longer than a search."""

from __future__ import annotations

from typing import Any, NamedTuple

import scipy
from numpy.typing import NDArray

from ..core.arrays import Ints


class SparseRows(NamedTuple):
    """The parts of a `csr_array`, by the same names."""

    data: NDArray[Any]
    indices: Ints
    indptr: Ints
    shape: tuple[int, int]

    def tocsr(self) -> scipy.sparse.csr_array:
        """The same matrix in scipy."""
        return scipy.sparse.csr_array((self.data, self.indices, self.indptr), self.shape)
