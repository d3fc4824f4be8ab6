"""Helpers for Arrow columns: conversion to numpy, dictionary encoding and access to the bytes of texts."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from .arrays import Ints

_NUMBER_BYTES = 8
_BYTE_BITS = 8


def single_chunk(column: pa.ChunkedArray) -> pa.Array:
    """Return the column as one array. Unlike `combine_chunks`, this does not copy a column of one chunk."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def text_bytes(texts: pa.Array) -> NDArray[np.uint8]:
    """Return the concatenated bytes of the texts, without copying them. The array must not be empty."""
    offsets = _offsets(texts)
    return _content(texts)[offsets[0] : offsets[-1]]


def last_bytes(texts: pa.Array) -> NDArray[np.uint64]:
    """Return the last eight bytes of each text as one integer, or all the bytes of a shorter text.

    This is a cheap hash. Using it to rule out repeated document ids saves a sixth of `fedmerge fuse`.
    """
    if not len(texts):
        return np.zeros(0, np.uint64)
    offsets = _offsets(texts)
    padded = np.concatenate([np.zeros(_NUMBER_BYTES, np.uint8), text_bytes(texts)])
    before = np.ndarray(len(padded) - _NUMBER_BYTES + 1, "<u8", padded, strides=1)
    of_earlier_texts = _NUMBER_BYTES - np.minimum(np.diff(offsets), _NUMBER_BYTES)
    return before[offsets[1:] - offsets[0]] >> (_BYTE_BITS * of_earlier_texts).astype(np.uint64)


def _content(texts: pa.Array) -> NDArray[np.uint8]:
    return np.frombuffer(texts.buffers()[2] or b"", np.uint8)


def _offsets(texts: pa.Array) -> Ints:
    """Return the offsets of these texts alone. A slice shares its buffers with the array it was cut from."""
    offsets: Ints = np.frombuffer(
        texts.buffers()[1], np.int64 if pa.types.is_large_string(texts.type) else np.int32
    )
    return offsets[texts.offset : texts.offset + len(texts) + 1]


def as_numbers(column: pa.Array | pa.ChunkedArray, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """Copy a column of numbers to numpy. Unlike `np.array`, this normally avoids importing pandas."""
    if isinstance(column, pa.ChunkedArray) and len(column):
        column = single_chunk(column)
    is_plain = len(column) and not column.null_count
    return np.array(np.from_dlpack(column) if is_plain else column, dtype)


def dictionary_take(values: pa.Array, places: Ints) -> pa.DictionaryArray:
    """Return `values.take(places)` as a dictionary-encoded array."""
    if len(places) < len(values):
        used, places = np.unique(places, return_inverse=True)
        values = values.take(used)
    return pa.DictionaryArray.from_arrays(places.astype(np.int32), values)


def dictionary_encoded(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """Return the column as one dictionary-encoded array. The column may be encoded already."""
    if not len(column):  # Encoding would leave no chunks, which Arrow cannot combine for every type.
        return single_chunk(column).dictionary_encode()
    return single_chunk(column.dictionary_encode())


def indices_in(column: pa.ChunkedArray, values: pa.Array) -> Ints:
    """Return the position in `values` of each of the column's values. All of them must be in `values`."""
    codes = dictionary_encoded(column)
    return as_numbers(pc.index_in(codes.dictionary, values).take(codes.indices))


def dictionary_decoded(table: pa.Table) -> pa.Table:
    """Return the table with its dictionary-encoded columns decoded."""
    types = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in table.schema.types]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))


class _NoPandas:
    """An import hook that hides pandas."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "pandas":
            raise ModuleNotFoundError(fullname)


def prevent_pandas_import() -> None:
    """Stop Arrow from importing pandas at its first conversion, which saves a sixth of `fedmerge fuse`.

    Arrow checks for pandas once, so this triggers the check while pandas is hidden. Arrow checks again if it
    is later asked for a data frame.
    """
    sys.meta_path.insert(0, hider := _NoPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(hider)
