"""Reading a finished artifact."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..core.errors import InputError
from ..core.files import replacing
from .parquet import as_written

FORMAT = 1
MANIFEST = "manifest.json"
ANY = "any"
"""What a manifest records for a setting that the stage's method ignores."""
_ID_COLUMNS = {"query_id", "doc_id", "identity", "collection", "term"}
_MAIN_TABLES = ("documents", "run", "metrics", "results", "assignment", "statistics", "counts", "places")


@dataclass(frozen=True)
class Artifact:
    """The folder that one stage wrote. It also serves as a Luigi target."""

    path: Path

    @property
    def manifest(self) -> dict[str, Any]:
        """The record of how the artifact was made and what it holds."""
        manifest: dict[str, Any] = json.loads((self.path / MANIFEST).read_bytes())
        if manifest["format"] > FORMAT:
            raise InputError(f"{self.path} has format {manifest['format']}; upgrade fedmerge to read it")
        return manifest

    @property
    def created(self) -> datetime:
        """When it was finished."""
        return datetime.fromisoformat(self.manifest["created"])

    @property
    def edition(self) -> str:
        """Tells apart the contents that one key has had: it was deleted and built again, or revised."""
        manifest = self.manifest
        return str(manifest["created"]) + (f" {manifest['revision']}" if "revision" in manifest else "")

    @property
    def notes(self) -> list[str]:
        """The stage's notes to the user, without repeats."""
        return list(dict.fromkeys(self.manifest["notes"]))

    @property
    def main_table(self) -> str:
        """The name of the table that a user most likely wants."""
        tables = list(self.manifest["rows"])
        return next((name for name in _MAIN_TABLES if name in tables), tables[0])

    def exists(self) -> bool:
        """Whether every file that was written is there at its full size."""
        try:
            sizes = self.manifest["files"]
            return all((self.path / name).stat().st_size == size for name, size in sizes.items())
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def rows(self, table: str) -> int:
        """The number of rows in a table."""
        return int(self.manifest["rows"][table])

    def files(self, table: str) -> list[Path]:
        """The Parquet files of a table, in order."""
        return sorted(path for path in self.path.glob("*.parquet") if table_name(path) == table)

    def read(self, table: str, columns: Sequence[str] | None = None, coded: bool = False) -> pa.Table:
        """Read a table from all its files. With `coded`, its id columns are dictionary-encoded."""
        files = self.files(table)
        if not files:
            raise InputError(f"{self.path} has no table {table!r}; it has {', '.join(self.manifest['rows'])}")
        parts = [read_parquet(path, columns, coded=coded) for path in files]
        return pa.concat_tables(parts, promote_options="default")

    def announce(self, verb: str) -> None:
        """Print the stage's status line and its notes."""
        notes = "".join(f"  note: {note}\n" for note in self.notes)
        print(f"{self.path.parent.name:<10} {verb:<7} {self.path}\n{notes}", end="", flush=True)


def read_joined(
    artifacts: Iterable[Artifact], table: str, columns: Sequence[str] | None = None, coded: bool = False
) -> pa.Table:
    """Concatenate the same table from several artifacts, such as the samples of several live sources."""
    return pa.concat_tables(artifact.read(table, columns, coded) for artifact in artifacts)


class LazyTable:
    """A table that may span several artifacts, and whose columns are read only on demand."""

    def __init__(self, artifacts: Sequence[Artifact], name: str, coded: bool = False) -> None:
        self._artifacts = artifacts
        self._name = name
        self._coded = coded
        self.column_names: list[str] = RowGroups(artifacts[0].files(name)[0]).column_names

    def __getitem__(self, column: str) -> pa.ChunkedArray:
        return read_joined(self._artifacts, self._name, [column], self._coded)[column]


def read_parquet(
    path: Path, columns: Sequence[str] | None = None, *, group: int | None = None, coded: bool = False
) -> pa.Table:
    """Read a Parquet file, or one row group of it, and verify its checksums."""
    return RowGroups(path, coded=coded).read(group, columns)


class RowGroups:
    """A Parquet file whose layout is parsed once, however many of its row groups are read.

    With `coded`, its id columns come dictionary-encoded.
    """

    def __init__(self, path: Path, *, coded: bool = False) -> None:
        self._path = path
        with self._reporting_damage():
            self._layout = pq.read_metadata(path)
        self._coded = list(_ID_COLUMNS.intersection(self._layout.schema.names)) if coded else []

    def __len__(self) -> int:
        return int(self._layout.num_row_groups)

    @property
    def column_names(self) -> list[str]:
        """The columns, in order."""
        return list(self._layout.schema.to_arrow_schema().names)

    def sizes(self) -> list[int]:
        """The number of rows in each group."""
        return [self._layout.row_group(number).num_rows for number in range(len(self))]

    def read(self, group: int | None, columns: Sequence[str] | None = None) -> pa.Table:
        """Read one row group, or all of them if `group` is None, and verify the checksums."""
        with self._opened() as file:
            if group is None:
                return as_written(file.read(columns))
            return as_written(file.read_row_group(group, columns, use_threads=False))

    def empty_table(self) -> pa.Table:
        """An empty table with the schema that `read` returns."""
        with self._opened() as file:
            return as_written(file.schema_arrow.empty_table())

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        """Open the file for one read, so that threads share no reader and no file stays open."""
        options = {"read_dictionary": self._coded, "page_checksum_verification": True, "pre_buffer": False}
        with self._reporting_damage(), pq.ParquetFile(self._path, metadata=self._layout, **options) as file:
            yield file

    @contextmanager
    def _reporting_damage(self) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowInvalid) as error:
            raise InputError(f"{self._path} is damaged ({error}); delete its folder and run again") from error


def write_parquet(table: pa.Table, path: Path) -> None:
    """Write a Parquet file atomically."""
    with replacing(path) as stream:
        pq.write_table(table, stream)


def table_name(path: Path) -> str:
    """The name of the table that a Parquet file belongs to."""
    return re.sub(r"-\d+$", "", path.stem)
