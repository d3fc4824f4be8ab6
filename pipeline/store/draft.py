"""Writing an artifact."""

import json
import os
import shutil
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from .artifact import FORMAT, MANIFEST, Artifact, table_name
from .parquet import TableWriter

T = TypeVar("T")
_SECONDS_BEFORE_PROGRESS = 2
_MAX_BUFFERED_BYTES = 8_000_000


@dataclass(frozen=True)
class Recipe:
    """The fields of a manifest that describe how an artifact is made."""

    stage: str
    key: str
    parameters: dict[str, Any]
    settings: dict[str, Any]
    upstream: list[str]


@dataclass(frozen=True)
class Part:
    """One of the `count` pieces that a long stage is built in, numbered from 0."""

    number: int
    count: int


class Draft:
    """An artifact, or one part of it, that is still being written."""

    def __init__(self, path: Path, recipe: Recipe, part: Part | None = None) -> None:
        self.path = path
        self.part = part or Part(0, 1)
        self.notes: list[str] = []
        self.overrides: dict[str, Any] = {}
        """Fields of the manifest that are given, and not worked out."""
        self._recipe = recipe
        self._suffix = f"-{part.number:03}" if part else ""
        self._writers: dict[str, TableWriter] = {}
        self._buffered: dict[str, list[pa.Table]] = defaultdict(list)
        self._buffered_bytes = 0
        self._seconds_in_parts = 0.0

    def share(self, count: int) -> range:
        """The range of `count` items that this part has to process."""
        number, parts = self.part.number, self.part.count
        return range(count * number // parts, count * (number + 1) // parts)

    def progress(self, items: Iterable[T], unit: str) -> Iterable[T]:
        """Iterate over the items, and show a progress bar if that takes a while."""
        from tqdm import tqdm

        label = self._recipe.stage
        if self.part.count > 1:
            label += f" {self.part.number + 1}/{self.part.count}"
        return tqdm(items, label, unit=f" {unit}", delay=_SECONDS_BEFORE_PROGRESS, leave=False, mininterval=1)

    def append(self, name: str, table: pa.Table) -> None:
        """Like `write`, but buffer small tables into one row group, because each group has a fixed cost."""
        self._buffered[name].append(table)
        self._buffered_bytes += table.get_total_buffer_size()
        if self._buffered_bytes > _MAX_BUFFERED_BYTES:
            self._flush()

    def _flush(self) -> None:
        while self._buffered:
            name, tables = self._buffered.popitem()
            self.write(name, pa.concat_tables(tables).combine_chunks())
        self._buffered_bytes = 0

    def write(self, name: str, table: pa.Table) -> None:
        """Append to a table, as one row group."""
        if name not in self._writers:
            self._writers[name] = TableWriter(self.path / f"{name}{self._suffix}.parquet", table)
        self._writers[name].write(table)

    def adopt(self, parts: Iterable[Artifact]) -> None:
        """Link or copy in the files of finished parts.

        The parts stay intact until the artifact is in place.
        """
        for part in parts:
            for name in part.manifest["files"]:
                _link_or_copy(part.path / name, self.path / name)
            self.notes += part.manifest["notes"]
            self._seconds_in_parts += part.manifest["seconds"]

    def close(self) -> None:
        """Close the Parquet files."""
        while self._writers:
            self._writers.popitem()[1].close()

    def seal(self, seconds: float) -> None:
        """Write the manifest, which makes the folder an artifact."""
        self._flush()
        self.close()
        rows: Counter[str] = Counter()
        for path in sorted(self.path.glob("*.parquet")):
            rows[table_name(path)] += pq.read_metadata(path).num_rows
        kept = [path for path in sorted(self.path.rglob("*")) if path.is_file() and path.suffix != ".lock"]
        manifest = {
            "format": FORMAT,
            **vars(self._recipe),
            "created": datetime.now(UTC).isoformat(),
            "seconds": round(seconds + self._seconds_in_parts, 3),
            "rows": rows,
            "notes": self.notes,
            "files": {str(path.relative_to(self.path)): path.stat().st_size for path in kept},
        }
        (self.path / MANIFEST).write_text(json.dumps(manifest | self.overrides, indent=1))


def _link_or_copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
