"""Reading a log of training queries."""

from pathlib import Path

import pyarrow as pa

from ..core.errors import InputError
from ..datasets.dataset import Dataset
from ..datasets.formats.text import LONGEST_QUERY, head, numbered_lines

_STARTS_OF_RECORDS = ("<", ".I", "{", "[")


def read_log(dataset: Dataset, notes: list[str]) -> pa.Table:
    """Read the dataset's topics. A plain text file without judgments is read as one query per line."""
    try:
        return dataset.read_queries()
    except InputError:
        path = Path(dataset.topics)
        if dataset.qrels or not _is_plain(path, dataset.encoding):
            raise
    rows = []
    for number, line in numbered_lines(path, dataset.encoding):
        if len(line.strip()) > LONGEST_QUERY:
            raise InputError(f"{path}, line {number}: the text is longer than {LONGEST_QUERY:,} characters")
        rows.append({"query_id": f"line-{number}", "text": line.strip()})
    notes.append("--train-topics has no ids, so each line is read as one query")
    return pa.Table.from_pylist(rows)


def _is_plain(path: Path, encoding: str) -> bool:
    if path.suffix.lower() != ".txt" or not path.is_file():
        return False
    start = head(path, encoding).strip()
    return bool(start) and "\t" not in start and not start.startswith(_STARTS_OF_RECORDS)
