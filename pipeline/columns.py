"""Between Arrow and numpy. Arrow's own conversions import pandas, which takes longer than a whole search."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from .arrays import Ints
from .chunks import whole


def as_numbers(column: pa.Array | pa.ChunkedArray, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A copy of a column of integers or floats, as `np.array` would give it."""
    if isinstance(column, pa.ChunkedArray) and len(column):
        column = whole(column)
    is_plain = len(column) and not column.null_count
    return np.array(np.from_dlpack(column) if is_plain else column, dtype)


def coded(values: pa.Array, places: Ints) -> pa.DictionaryArray:
    """Like `values.take(places)`, as a column that holds each value once."""
    if len(places) < len(values):
        used, places = np.unique(places, return_inverse=True)
        values = values.take(used)
    return pa.DictionaryArray.from_arrays(places.astype(np.int32), values)


def as_codes(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """The column in one piece that holds each value once. It may be coded already."""
    return whole(column.dictionary_encode())


def places_among(column: pa.ChunkedArray, values: pa.Array) -> Ints:
    """Where each of the column's values is in `values`, which holds them all."""
    codes = as_codes(column)
    return as_numbers(pc.index_in(codes.dictionary, values).take(codes.indices))


def spelled_out(table: pa.Table) -> pa.Table:
    """The table with plain values in place of its coded columns."""
    types = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in table.schema.types]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))
