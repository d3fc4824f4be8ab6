"""A folder's index: where it is stored, and how it is kept up to date with the files."""

import hashlib
import json
import os
import shutil
import threading
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import tantivy

from ...core.files import OWNER_ONLY, locked, tighten
from ...retrieval import analysis
from ...retrieval.analysis import Analyzer
from .listing import Listing, list_folder
from .reading import read_file
from .schema import Record, folder_schema, id_of, index_entry, records

INDEXES = "folder-indexes"
_FORMAT = 1
"""Increase this when the fields change. A change to one format's text belongs in `reading._REVISIONS`."""
_DIGITS = 16
_WRITER_BYTES = 100_000_000
_SECONDS_BETWEEN_COMMITS = 10
"""If the process is killed, at most this much indexing is lost."""
_PAUSE_PER_LISTING = 20
"""After listing the folder, wait this many times as long as it took before listing it again."""


def index_home(data_dir: Path, root: Path, project: Path, language: str, encoding: str) -> Path:
    """The folder for the index of `root`. If `root` is inside `project`, moving the project keeps it."""
    place = os.path.relpath(root, data_dir) if root.is_relative_to(project) else str(root)
    key = hashlib.sha256(json.dumps([place, language, encoding]).encode()).hexdigest()
    return data_dir / INDEXES / key[:_DIGITS]


@contextmanager
def locked_index(home: Path) -> Iterator[tantivy.Index]:
    """Open the index at `home` under a write lock.

    A damaged or outdated index is replaced by an empty one.
    """
    home.parent.parent.mkdir(parents=True, exist_ok=True)
    home.parent.mkdir(OWNER_ONLY, exist_ok=True)
    with locked(home.with_suffix(".lock")):
        yield _existing(home) or _created(home)
        tighten(home)


def _version() -> str:
    return json.dumps(
        {"format": _FORMAT, "analyser": analysis.ANALYSIS_VERSION, "tantivy": version("tantivy")}
    )


def _existing(home: Path) -> tantivy.Index | None:
    with suppress(OSError, ValueError):
        if (home / "version.json").read_text() == _version():
            index = tantivy.Index.open(str(home))
            index.config_reader("manual")
            records(index.searcher())
            return index
    return None


def _created(home: Path) -> tantivy.Index:
    with suppress(FileNotFoundError):
        shutil.rmtree(home)
    home.mkdir(OWNER_ONLY)
    index = tantivy.Index(folder_schema(), str(home))
    index.config_reader("manual")
    (home / "version.json").write_text(_version())
    return index


@dataclass(frozen=True)
class Snapshot:
    """The index and the files at one moment."""

    index: tantivy.Index
    searcher: tantivy.Searcher
    records: dict[str, Record]
    listing: Listing

    @cached_property
    def faults(self) -> dict[str, str]:
        """Why each bad file is skipped."""
        return self.listing.faults | {name: file.fault for name, file in self.records.items() if file.fault}


class FolderIndex:
    """The index of the folder `root`. It is stored at `home`, or in memory if that is unset or read-only.

    Attributes:
        disk_fault: Why the index is not at its home, if it is not.
    """

    def __init__(
        self, root: Path, home: Path | None, left_out: Collection[str], analyzer: Analyzer, encoding: str
    ) -> None:
        self.disk_fault = ""
        self._root = root
        self._home = home
        self._left_out = left_out
        self._analyzer = analyzer
        self._encoding = encoding
        self._snapshot: Snapshot | None = None
        self._update: Future[None] | None = None
        self._next_look = 0.0
        self._has_changes = False
        self._lock = threading.Lock()
        self._closing = threading.Event()

    def current(self, patience: float | None = None) -> tuple[Snapshot | None, bool]:
        """The newest snapshot, if any, and whether an update is still running after `patience` seconds."""
        with self._lock:
            update = self._update
            if update is None or (update.done() and time.monotonic() >= self._next_look):
                update = self._update = Future()
                threading.Thread(target=self._run, args=(update,), daemon=True).start()
        if wait([update], patience).not_done:
            return self._snapshot, self._has_changes
        update.result()
        return self._snapshot, False

    def close(self) -> None:
        """Stop an update that is under way, once it has committed what it has read."""
        self._closing.set()
        if self._update:
            wait([self._update], _SECONDS_BETWEEN_COMMITS)
        self._closing.clear()

    def _run(self, update: "Future[None]") -> None:
        try:
            self._snapshot = self._updated()
            self._has_changes = False
            update.set_result(None)
        except BaseException as error:  # A panic in tantivy is no Exception.
            update.set_exception(error if isinstance(error, Exception) else RuntimeError(error))

    def _updated(self) -> Snapshot:
        started = time.thread_time()
        listing = list_folder(self._root, self._left_out)
        self._next_look = time.monotonic() + _PAUSE_PER_LISTING * (time.thread_time() - started)
        last = self._snapshot
        self._has_changes = not last or bool(_changed(last.records, listing))
        if last and not self._has_changes:
            return Snapshot(last.index, last.searcher, last.records, listing)
        if self._home and not self.disk_fault:
            try:
                with locked_index(self._home) as index:
                    # Another process may have held it for long, and indexed newer files.
                    return self._caught_up(index, list_folder(self._root, self._left_out))
            except (OSError, ValueError) as error:  # tantivy reports a full disk as a ValueError.
                self.disk_fault = str(error)
        return self._caught_up(self._in_memory, listing)

    @cached_property
    def _in_memory(self) -> tantivy.Index:
        return tantivy.Index(folder_schema())

    def _caught_up(self, index: tantivy.Index, listing: Listing) -> Snapshot:
        if changed := _changed(records(index.searcher()), listing):
            self._write(index, changed, listing)
            index.reload()
        searcher = index.searcher()
        return Snapshot(index, searcher, records(searcher), listing)

    def _write(self, index: tantivy.Index, names: list[str], listing: Listing) -> None:
        writer = index.writer(_WRITER_BYTES, 1)  # With more threads, ties fall differently in each build.
        try:
            committed = time.monotonic()
            for name in names:
                if self._closing.is_set():
                    break
                writer.delete_documents_by_term("id", id_of(name))
                if name in listing.stamps:
                    content = read_file(self._root / name, self._encoding)
                    writer.add_document(index_entry(name, listing.stamps[name], content, self._analyzer))
                if time.monotonic() - committed > _SECONDS_BETWEEN_COMMITS:
                    writer.commit()
                    committed = time.monotonic()
            writer.commit()
        finally:
            writer.wait_merging_threads()


def _changed(known: dict[str, Record], listing: Listing) -> list[str]:
    """The names of the files that were added, edited or removed."""
    stamps = {name: record.stamp for name, record in known.items()}
    return sorted({name for name, _ in stamps.items() ^ listing.stamps.items()})
