"""A fast reader for corpora in regular JSON Lines, which Arrow parses a block at a time.

It halves the time to read a corpus. Every other stage waits for that, so it saves about a tenth of a cold
experiment. It returns exactly what `json_rows` would, or raises NeedsRowReaderError. It never reports bad
input itself: the caller falls back on the row reader, which knows the line number.
"""

import io
import json
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.arrow import single_chunk
from ...core.errors import FedmergeError, InputError
from ...core.prefetch import prefetched
from ..columns import Columns
from .binary import unpacked
from .text import LONGEST_DOCUMENT, LONGEST_NAME, markup_form

_BLOCK_BYTES = 1 << 20
_BLOCKS_AHEAD = 16
_MOST_FIELDS = 100
_DEEPEST = 3
_SCALARS = {str: pa.string(), type(None): pa.string(), int: pa.int64(), bool: pa.bool_()}
_WHITE_SPACE = (
    "\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009"
    "\u200a\u2028\u2029\u202f\u205f\u3000"
)
"""The characters that Python's `str.strip` removes."""
_BARE_NULL = r"\}[ \t]*null"
"""A null outside any object crashes Arrow's parser."""

Cells = dict[str, pa.Array]
"""The columns of a block's documents, by role (`id`, `text` and so on)."""


class NeedsRowReaderError(FedmergeError):
    """The file contains something that only the row reader can read or report as an error."""


def document_blocks(path: Path, columns: Columns, encoding: str) -> Generator[Cells, None, None]:
    """Yield the documents of a UTF-8 file in which every line has the same fields as the first."""
    try:
        _require(encoding.lower() in ("", "utf-8", "utf8") and markup_form(path, encoding) == "json")
        with unpacked(path) as stream:
            first = stream.readline(LONGEST_DOCUMENT)
            schema = _schema(first)
            # A file with a single object may be a table stored by column, or a wrapper of the records.
            second = stream.readline(LONGEST_DOCUMENT)
            _require(first.endswith(b"\n") and second.startswith(b"{"))
            with prefetched(_blocks(first + second, stream), _BLOCKS_AHEAD) as blocks:
                for block in blocks:
                    yield _cells(_parsed(block, schema), columns)
    except (InputError, ValueError, RecursionError, pa.ArrowException) as error:
        raise NeedsRowReaderError from error


def _require(condition: object) -> None:
    if not condition:
        raise NeedsRowReaderError


def _blocks(start: bytes, stream: io.BufferedReader) -> Iterator[bytes]:
    """Yield blocks of whole lines. A final empty line does not get a block of its own."""
    while block := start + stream.read(_BLOCK_BYTES) + stream.readline(LONGEST_DOCUMENT):
        start = b""
        if block not in (b"\n", b"\r\n") or stream.peek(1):
            yield block


def _schema(line: bytes) -> pa.Schema:
    """Return the first line's schema. Arrow's own inference would read texts as dates and add columns."""
    _require(line.startswith(b"{"))
    return pa.schema(_type(json.loads(line), _DEEPEST))


def _type(value: object, depth: int) -> pa.DataType:
    """Return a value's Arrow type. Floats are refused, since Arrow accepts spellings that Python rejects."""
    if isinstance(value, dict):
        _require(depth and len(value) <= _MOST_FIELDS)
        return pa.struct({name: _type(inner, depth - 1) for name, inner in value.items()})
    if isinstance(value, list):
        _require(depth)
        return pa.list_(_type(value[0] if value else None, depth - 1))
    _require(type(value) in _SCALARS)
    return _SCALARS[type(value)]


def _parsed(block: bytes, schema: pa.Schema) -> pa.Table:
    """Parse a block into one row per line. Arrow rejects repeated keys, control codes and lone surrogates."""
    from pyarrow import json as arrow_json

    _require(len(block) < LONGEST_DOCUMENT)
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = _object_lines(block)
    table = arrow_json.read_json(
        pa.BufferReader(block),
        arrow_json.ReadOptions(use_threads=False, block_size=len(block) + 1),
        arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="error"),
    )
    _require(len(table) == lines)
    return table


def _object_lines(block: bytes) -> int:
    """Count the non-empty lines. Each must be UTF-8 and enclosed in braces, so no object spans two lines."""
    text = pa.array([block], pa.binary()).cast(pa.string())
    _require(not pc.match_substring_regex(text, _BARE_NULL)[0].as_py())
    codes = np.frombuffer(block, np.uint8)
    breaks = np.flatnonzero(codes == ord("\n"))
    starts = np.append(0, breaks + 1)
    ends = np.append(breaks, len(codes))
    filled = starts < ends
    count = int(filled.sum())
    _require(len(breaks) <= 2 * count)  # The row reader has a limit on empty lines.
    _require((codes[starts[filled]] == ord("{")).all() and (codes[ends[filled] - 1] == ord("}")).all())
    return count


def _cells(table: pa.Table, columns: Columns) -> Cells:
    fields = _fields(table)
    roles = columns.match(fields)
    # If two fields could fill one role, the first in the line wins, but Arrow loses that order.
    if roles is None or roles != columns.match(reversed(fields)):
        raise NeedsRowReaderError
    cells = {role: _joined([fields[name] for name in names]) for role, names in roles.items()}
    longest = {role: pc.max(pc.binary_length(values)).as_py() for role, values in cells.items()}
    _require(longest.pop("text") + longest.pop("title", 0) <= LONGEST_DOCUMENT)
    _require(max(longest.values()) <= LONGEST_NAME)
    return cells


def _fields(table: pa.Table) -> dict[str, pa.Array]:
    """Return the columns and the members of `metadata`, by name. A column wins over a member."""
    own = {name: single_chunk(table[name]) for name in table.column_names}
    metadata = own.get("metadata")
    if not isinstance(metadata, pa.StructArray):
        return own
    return dict(zip((field.name for field in metadata.type), metadata.flatten(), strict=True)) | own


def _joined(parts: list[pa.Array]) -> pa.Array:
    """Join the fields of one role. Nulls are refused: another field might take a missing one's role."""
    _require(all(pa.types.is_string(part.type) and not part.null_count for part in parts))
    joined = pc.binary_join_element_wise(*parts, "\n") if len(parts) > 1 else parts[0]
    return pc.utf8_trim(joined, _WHITE_SPACE)
