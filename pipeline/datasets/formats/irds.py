"""Datasets of the ir_datasets catalogue, named `irds:ID`."""

from collections.abc import Iterator
from typing import Any

from ...core.errors import InputError
from ..columns import Columns
from .tables import by_role, within_limits
from .text import LONGEST_DOCUMENT


def irds_records(id: str, part: str, columns: Columns) -> Iterator[tuple[int, dict[str, str]]]:
    """Read the records of one part of a dataset: `docs`, `queries` or `qrels`."""
    try:
        import ir_datasets
    except ImportError:
        raise InputError(f"irds:{id} needs ir_datasets; install fedmerge with its irds extra") from None
    try:
        items: Iterator[Any] = getattr(ir_datasets.load(id), f"{part}_iter")()
        where = f"irds:{id}, record"
        records = by_role(enumerate((item._asdict() for item in items), 1), columns, where)
        yield from within_limits(records, where, LONGEST_DOCUMENT)
    except (KeyError, AttributeError):
        raise InputError(f"ir_datasets has no {part} under the id {id!r}") from None
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot load irds:{id}: {error}") from error
