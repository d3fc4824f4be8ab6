"""The partitioner interface."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Ints
from ..core.errors import InputError, brief, missing_function
from ..core.method import Family, Method
from ..retrieval.counts import Shards

_ASSIGNMENT = "one label for each document, or an Arrow table with the columns row and collection"


def _no_term_counts() -> Shards:
    raise InputError("a partitioner that reads term counts must declare uses_terms = True")


@dataclass(frozen=True)
class PartitionRequest:
    """The input of a partitioner.

    Args:
        documents: One row for each document, in corpus order: `doc_id`, `source` and `url`.
        collections: How many collections to make.
        seed: The seed of any random choice.
        term_counts: Returns the corpus's term counts in shards, each with a sparse `matrix` of documents
            by terms. It needs `uses_terms = True`.

    Example:
        >>> import pyarrow as pa
        >>> from fedmerge import PartitionRequest
        >>> request = PartitionRequest(pa.table({"doc_id": ["a", "b", "c"]}), collections=2)
        >>> request.documents["doc_id"].to_pylist()
        ['a', 'b', 'c']
    """

    documents: pa.Table
    collections: int
    seed: int = 0
    term_counts: Callable[[], Shards] = _no_term_counts


class Partitioner(Method):
    """Splits a corpus into collections. Define `assign`.

    Annotated attributes with defaults are its arguments.

    Example:
        >>> import pyarrow as pa
        >>> from fedmerge import Partitioner, PartitionRequest
        >>> class RoundRobin(Partitioner):
        ...     def assign(self, request):
        ...         return [row % request.collections for row in range(len(request.documents))]
        >>> RoundRobin().assign(PartitionRequest(pa.table({"doc_id": ["a", "b", "c"]}), collections=2))
        [0, 1, 0]
    """

    uses_terms: ClassVar[bool] = False
    """Whether it calls `request.term_counts`."""
    sized: ClassVar[bool] = True
    """Whether it makes the number of collections that it is asked for."""

    def assign(self, request: PartitionRequest) -> pa.Table | Sequence[str] | Sequence[int] | np.ndarray:
        """Return a label for each document, or a table of pairs of a corpus `row` and a `collection`."""
        raise missing_function("partitioner", self, "assign(self, request)", _ASSIGNMENT)


def numbered(labels: Ints) -> pa.Table:
    """Return the assignment that puts row i in the collection numbered `labels[i]`."""
    return pa.table({"row": np.arange(len(labels)), "collection": _numbered_names(labels)})


def checked_assignment(partitioner: Partitioner, request: PartitionRequest) -> pa.Table:
    """Run the partitioner and return its table of `row` and `collection`, or raise an InputError."""
    count = len(request.documents)
    pairs = _as_pairs(partitioner, partitioner.assign(request), count)
    if not len(pairs):
        raise _invalid(partitioner, "at least one document, not an empty table")
    rows = _checked_rows(partitioner, pairs["row"], count)
    names = _checked_names(partitioner, pairs["collection"])
    assignment = pa.table({"row": rows, "collection": names})
    _check_no_repeats(partitioner, assignment)
    if partitioner.sized and request.collections:
        _check_number(partitioner, len(pc.unique(names)), request)
    return assignment


def _invalid(partitioner: Partitioner, rule: str) -> InputError:
    return InputError(f"partitioner {partitioner} must return {rule}")


def _numbered_names(labels: Ints) -> pa.Array:
    numbers, positions = np.unique(labels, return_inverse=True)
    return pa.array([f"c{number:03}" for number in numbers]).take(positions)


def _as_pairs(partitioner: Partitioner, given: object, count: int) -> pa.Table:
    if isinstance(given, pa.Table):
        if any(given.column_names.count(name) != 1 for name in ("row", "collection")):
            raise _invalid(partitioner, f"the columns row and collection, not {brief(given.column_names)}")
        return given
    labels = _as_labels(given)
    if labels is None:
        raise _invalid(partitioner, f"{_ASSIGNMENT}, not {brief(given)}")
    if len(labels) != count:
        raise _invalid(partitioner, f"one label for each of the {count} documents, not {len(labels)}")
    return pa.table({"row": np.arange(count), "collection": labels})


def _as_labels(given: object) -> pa.Array | pa.ChunkedArray | None:
    if isinstance(given, pa.Array | pa.ChunkedArray):
        return given
    if isinstance(given, str | bytes | Mapping | Set):  # Arrow would read these as lists too.
        return None
    try:
        return pa.array(given)
    except (pa.ArrowException, TypeError, OverflowError):
        return None


def _checked_rows(partitioner: Partitioner, rows: pa.ChunkedArray, count: int) -> pa.ChunkedArray:
    rule = f"rows that are whole numbers from 0 to {count - 1}"
    if rows.null_count:
        raise _invalid(partitioner, f"{rule}, not null")
    if not pa.types.is_integer(rows.type):
        raise _invalid(partitioner, f"{rule}, not of type {rows.type}")
    for extreme in pc.min_max(rows).as_py().values():
        if not 0 <= extreme < count:
            raise _invalid(partitioner, f"{rule}, not {extreme}")
    return rows


def _checked_names(partitioner: Partitioner, labels: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    rule = "collections that are names, or whole numbers from 0"
    if pa.types.is_dictionary(labels.type):
        labels = labels.cast(labels.type.value_type)
    if labels.null_count:
        raise _invalid(partitioner, f"{rule}, not null")
    if pa.types.is_integer(labels.type):
        lowest = pc.min(labels).as_py()
        if lowest < 0:
            raise _invalid(partitioner, f"{rule}, not {lowest}")
        return _numbered_names(labels.to_numpy())
    if labels.type not in (pa.string(), pa.large_string(), pa.string_view()):
        raise _invalid(partitioner, f"{rule}, not of type {labels.type}")
    names = labels.cast(pa.string())
    if "" in pc.unique(names).to_pylist():
        raise _invalid(partitioner, f"{rule}, not an empty name")
    return names


def _check_no_repeats(partitioner: Partitioner, assignment: pa.Table) -> None:
    counted = assignment.group_by(["row", "collection"], use_threads=False).aggregate([([], "count_all")])
    if len(counted) < len(assignment):
        pair = counted.filter(pc.field("count_all") > 1).slice(0, 1).to_pylist()[0]
        raise _invalid(
            partitioner, f"each pair once, but row {pair['row']} is repeated in {pair['collection']!r}"
        )


def _check_number(partitioner: Partitioner, made: int, request: PartitionRequest) -> None:
    fewest = min(request.collections, len(request.documents))
    if not fewest <= made <= request.collections:
        raise _invalid(
            partitioner,
            f"the {request.collections} collections asked for, not {made}; "
            "one that chooses their number declares sized = False",
        )


PARTITIONERS = Family("partition", Partitioner)
