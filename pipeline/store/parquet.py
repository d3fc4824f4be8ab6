"""The Parquet encodings that make millions of rows quick to write and read."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_RARELY_REPEATED = ("text", "title", "term", "word")
_MOST_GIVEN_DICTIONARY_BYTES = 500_000_000
_NUMBERS = pa.list_(pa.int32())
_NUMBERS_WITHOUT_NULLS = pa.list_(pa.field("element", pa.int32(), nullable=False))


class TableWriter:
    """Writes tables to one file, each as a row group. All must have the columns of `first`.

    Dictionary columns, lists of numbers and `rank` must hold no nulls. They are stored as required fields,
    which saves Parquet's null flag for each value.
    """

    def __init__(self, path: Path, first: pa.Table) -> None:
        schema = pa.schema(map(_as_stored, first.schema))
        has_codes = any(map(pa.types.is_dictionary, schema.types))
        self._writer = pq.ParquetWriter(
            path,
            schema,
            use_dictionary=[field.name for field in schema if _repeats(field)],
            # By default Parquet falls back to plain encoding once a column's dictionary reaches a megabyte.
            dictionary_pagesize_limit=_MOST_GIVEN_DICTIONARY_BYTES if has_codes else None,
            column_encoding={
                f"{field.name}.list.element": "DELTA_BINARY_PACKED"
                for field in first.schema
                if field.type == _NUMBERS
            },
            compression="lz4",
            write_statistics=False,
            write_page_checksum=True,
            store_schema=False,
        )

    def write(self, table: pa.Table) -> None:
        """Append a row group."""
        stored = pa.table(table.columns, schema=pa.schema(map(_as_stored, table.schema)))
        self._writer.write_table(stored, row_group_size=max(len(table), 1))

    def close(self) -> None:
        """Finish the file."""
        self._writer.close()


def as_written(table: pa.Table) -> pa.Table:
    """Restore the schema that a table had before it was stored."""
    if all(field.nullable for field in table.schema):
        return table
    columns = [
        column.cast(_NUMBERS) if column.type == _NUMBERS_WITHOUT_NULLS else column for column in table.columns
    ]
    return pa.table(columns, table.column_names)


def _as_stored(field: pa.Field) -> pa.Field:
    if field.type == _NUMBERS:
        return pa.field(field.name, _NUMBERS_WITHOUT_NULLS, nullable=False)
    is_never_null = pa.types.is_dictionary(field.type) or field.name == "rank"
    return field.with_nullable(False) if is_never_null else field


def _repeats(field: pa.Field) -> bool:
    """Whether to dictionary-encode a column. For numbers, compression removes the repeats just as well."""
    if pa.types.is_dictionary(field.type):
        return True
    is_text = pa.types.is_string(field.type) or pa.types.is_large_string(field.type)
    return is_text and field.name not in _RARELY_REPEATED
