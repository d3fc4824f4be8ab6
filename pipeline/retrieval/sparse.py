"""A sparse matrix that is only read. Importing scipy's takes far longer than a search."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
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


ABSENT = -1


class TermRows(dict[str, int]):
    """`rows[term]` is the term's place among the distinct `terms`, or ABSENT.

    Hashing a large vocabulary takes longer than a thousand queries. So if some terms are `expected`,
    those alone are looked for, until another is asked for.
    """

    def __init__(self, terms: pa.Array | list[str], expected: Collection[str] | None = None) -> None:
        self._terms = terms
        self._is_whole = False
        if expected is None or isinstance(terms, list):
            self._take_all()
            return
        rows = pc.indices_nonzero(pc.is_in(terms, pa.array(expected, terms.type)))
        self.update(dict.fromkeys(expected, ABSENT))
        self.update(zip(terms.take(rows).to_pylist(), rows.to_pylist(), strict=True))

    def __missing__(self, term: str) -> int:
        if not self._is_whole:
            self._take_all()
        return self.get(term, ABSENT)

    def terms(self) -> list[str]:
        """The whole vocabulary, in order."""
        return self._terms if isinstance(self._terms, list) else self._terms.to_pylist()

    def _take_all(self) -> None:
        self.update(zip(self.terms(), range(len(self._terms)), strict=True))
        self._is_whole = True
